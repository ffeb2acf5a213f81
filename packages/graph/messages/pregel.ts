import { checkArgument, checkInteger } from '../../core/rdd/arguments.js';
import type { JobScope } from '../../core/driver/jobs.js';
import type { GraphData } from '../storage/plans.js';
import type { Order } from '../supersteps/actor.js';
import { iterate } from '../supersteps/iterate.js';
import type { PregelOptions } from '../types.js';
import { PregelActor, type PregelProgram } from './pregel-actor.js';

const DIRECTIONS = ['Out', 'In', 'Either', 'Both'];

export async function pregel<V, E, M>(
  data: GraphData,
  initialMsg: M,
  options: PregelOptions<V, E, M>,
  scope: JobScope,
): Promise<GraphData> {
  const { vprog, sendMsg, mergeMsg, maxIterations = Infinity, activeDirection = 'Either', onRound } = options;
  for (const [name, fn] of Object.entries({ vprog, sendMsg, mergeMsg }))
    data.topology.sc.engine.checkSync(fn, `pregel's ${name}`);
  if (maxIterations !== Infinity) checkInteger(maxIterations, 'maxIterations', 1);
  checkArgument(
    DIRECTIONS.includes(activeDirection),
    'activeDirection',
    `one of ${DIRECTIONS.join(', ')}`,
    activeDirection,
  );
  const vertexValues = await iterate<PregelProgram, Order>(data, scope, onRound, {
    name: 'pregel',
    actor: PregelActor,
    program: { initialMsg, vprog, sendMsg, mergeMsg, activeDirection } as PregelProgram,
    readsAttributes: true,
    first: { phase: 'vertices', round: 0 },
    next({ phase, round }, [count]) {
      if (phase === 'vertices') return { phase: round === maxIterations ? 'done' : 'edges', round };
      return count === 0 ? { phase: 'done', round } : { phase: 'vertices', round: round + 1 };
    },
  });
  return { ...data, vertexValues };
}
