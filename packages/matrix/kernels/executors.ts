import type { BaseContext } from '../../core/context.js';
import { Call, checkCall } from '../../core/rdd/calls.js';
import { aContext, ACTION } from '../../core/rdd/kinds.js';
import type { ActionOptions } from '../../core/rdd/types.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import type { Stream } from '../../executor/pipeline/stream.js';
import { compute } from '../../library/compute.js';
import { executorsOf } from '../../library/resources.js';
import { kernelInfo, type KernelInfo } from './choice.js';

export interface ExecutorKernel extends KernelInfo {
  readonly executorId: string;
}

/** Asks each executor which kernel it runs. One that stays busy past `spark.locality.wait` may be left out. */
export async function executorKernels(sc: BaseContext, options?: ActionOptions): Promise<ExecutorKernel[]> {
  checkCall(new Call('executorKernels', sc?.engine), { sc: aContext, ...ACTION }, [sc, options]);
  const scope = sc.engine.scope('executorKernels', options);
  const ids = executorsOf(sc).map(({ id }) => id);
  const { node } = compute(sc, 'executorKernels', reportKernel, {
    numPartitions: Math.max(1, ids.length),
    prefers: (partition) => ids.slice(partition, partition + 1),
  });
  const answers = await sc.engine.collect<ExecutorKernel>(node, scope);
  return [...new Map(answers.map((answer) => [answer.executorId, answer])).values()];
}

export function* reportKernel({ task }: RoutineStep): Stream {
  yield [[{ executorId: task.config.executorId, ...kernelInfo() } satisfies ExecutorKernel]];
}
