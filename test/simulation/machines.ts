/** Stand-ins for workers and executors: they hold data, do as they are told, and report. */
import type { Block, ShuffleInput } from '../../packages/core/plan/operators.js';
import { emptyMetrics, type TaskOutcome } from '../../packages/core/protocol.js';
import type { Instruction, SchedulerEvent } from '../../packages/core/scheduler/messages.js';
import { digestOf, merge, saltOf, type Data, type Plans } from './plans.js';
import type { Link, World } from './world.js';

type Launch = Extract<Instruction, { type: 'launch' }>;

export class SimulatedWorker {
  readonly files = new Map<string, Data>();
  readonly executors = new Map<string, SimulatedExecutor>();
  hasApplication = false;
  isAlive = true;
  toMaster: Link | undefined;

  constructor(
    readonly id: string,
    readonly address: string,
    readonly cores: number,
  ) {}
}

export interface Surroundings {
  readonly world: World;
  readonly plans: Plans;
  /** What tasks say that they took. */
  readonly runTimeMs: number;
  workerAt(address: string): SimulatedWorker | undefined;
  cachedAnywhere(key: string, digest: number): Data | undefined;
}

class Interruption extends Error {
  constructor(readonly outcome: TaskOutcome) {
    super();
  }
}

export class SimulatedExecutor {
  readonly cache = new Map<string, Data>();
  tunnel: Link | undefined;
  isAlive = true;
  report: (event: SchedulerEvent) => void = () => undefined;
  private readonly seen = new Set<number>();
  private readonly running = new Set<number>();

  constructor(
    readonly id: string,
    readonly cores: number,
    readonly worker: SimulatedWorker,
    private readonly around: Surroundings,
  ) {}

  launch(launch: Launch): void {
    const { world } = this.around;
    const { taskId } = launch.task;
    if (this.seen.has(taskId)) return;
    this.seen.add(taskId);
    this.running.add(taskId);
    // It reads at the start and reports at the end, so the world can change in between.
    const reports: SchedulerEvent[] = [];
    const outcome = this.run(launch, reports);
    world.after(5 + world.below(world.strikes(0.05) ? 600 : 30), () => {
      if (this.running.has(taskId)) reports.forEach(this.report);
      this.end(taskId, outcome);
    });
  }

  kill(taskId: number): void {
    if (this.around.world.random() < 0.5) this.end(taskId, { kind: 'killed' });
  }

  evictOne(): void {
    const [[key, data] = []] = this.cache;
    if (!key || !data || !this.cache.delete(key)) return;
    const [rddId, partition] = key.split(' ').map(Number);
    this.report({ type: 'evicted', executorId: this.id, rddId, partition, digest: digestOf(data) });
  }

  private end(taskId: number, outcome: TaskOutcome): void {
    if (this.isAlive && this.running.delete(taskId))
      this.report({
        type: 'taskEnded',
        taskId,
        outcome,
        metrics: { ...emptyMetrics(), runTimeMs: this.around.runTimeMs },
      });
  }

  private run(launch: Launch, reports: SchedulerEvent[]): TaskOutcome {
    const { task, sink, jobId } = launch;
    if (this.around.world.strikes(0.03))
      return { kind: 'failed', error: { name: 'Error', message: 'flaky', stack: '' }, isPermanent: false };
    try {
      const data = this.compute(launch, 0, reports);
      const counted =
        sink.kind === 'shuffle' ? `shuffle ${sink.shuffleId} ${task.partition}` : `job ${jobId} ${task.partition}`;
      const updates = [[0, Buffer.from(counted)] as const];
      if (sink.kind !== 'shuffle') return { kind: 'succeeded', value: data, updates };
      const file = `${sink.shuffleId}/${task.taskId}`;
      this.worker.files.set(file, data);
      return {
        kind: 'succeeded',
        value: { file, ends: Array.from({ length: sink.blocks }, (_, block) => block + 1), digest: digestOf(data) },
        updates,
      };
    } catch (error) {
      if (error instanceof Interruption) return error.outcome;
      throw error;
    }
  }

  private compute(launch: Launch, index: number, reports: SchedulerEvent[]): Data {
    const { taskId, steps } = launch.task;
    const step = steps[index];
    if ('cached' in step) {
      const data = this.around.cachedAnywhere(`${step.cached.rddId} ${step.cached.partition}`, step.cached.digest);
      if (data) return data;
      throw new Interruption({ kind: 'cacheMissed', cached: step.cached });
    }
    const { partition, keep } = step;
    const { id, isRepeatable } = this.around.plans.operators.get(launch.operators[step.operator]) ?? {
      id: -1,
      isRepeatable: true,
    };
    const shuffled = step.input as ShuffleInput | undefined;
    const inputs =
      shuffled?.blocks.map((block) => this.fetch(shuffled.shuffleId, block)) ??
      step.parents.map((parent) => this.compute(launch, parent, reports));
    const merged = merge(saltOf(id, partition), inputs);
    const data = isRepeatable ? merged : { ...merged, runs: [`${id}:${partition}@${taskId}`] };
    if (keep) {
      this.cache.set(`${keep.rddId} ${partition}`, data);
      reports.push({
        type: 'cached',
        executorId: this.id,
        taskId,
        rddId: keep.rddId,
        partition,
        digest: digestOf(data),
      });
    }
    return data;
  }

  private fetch(shuffleId: number, block: Block): Data {
    const holder = this.around.workerAt(block.worker);
    const data = holder?.isAlive ? holder.files.get(block.file) : undefined;
    if (data) return data;
    throw new Interruption({ kind: 'fetchFailed', shuffleId, block, isUnreachable: !holder?.isAlive, reason: 'gone' });
  }
}
