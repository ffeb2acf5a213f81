import { dirname, join } from 'node:path';
import type { Reviver } from '../../core/closures/reviver.js';
import { localFiles } from '../../core/files/file-system.js';
import type { Operator } from '../../core/plan/operators.js';
import {
  emptyMetrics,
  type ExecutorSettings,
  type TaskMetrics,
  type TaskOutcome,
  type TaskSpec,
} from '../../core/protocol.js';
import { scratch, type ExecutorConfig } from '../config.js';
import type { Shield } from '../shield.js';
import { TaskMemory } from './memory.js';

/** Input that has gone missing. It is the scheduler's problem, and no failure of the task. */
export class InputLost extends Error {
  constructor(readonly outcome: TaskOutcome) {
    super('Input of this task was lost, and will be computed again.');
  }
}

/** What the operators of one running task share. */
export class Task {
  readonly metrics: TaskMetrics = emptyMetrics();
  readonly memory: TaskMemory;
  /** What cut an input short. It decides the outcome even if the user's code caught it and went on. */
  brokenBy: { error: unknown } | undefined;
  /** How many caches are being filled at this moment. */
  cachesFilling = 0;
  /** Work that an operator has started, and that must end before the task does. */
  readonly unfinished = new Set<Promise<unknown>>();
  private readonly cleanups = new Set<() => void>();
  private temporaryFiles = 0;

  constructor(
    readonly spec: TaskSpec,
    readonly operators: ReadonlyMap<number, Operator>,
    readonly reviver: Reviver,
    readonly config: ExecutorConfig,
    readonly settings: ExecutorSettings,
    readonly shield: Shield,
    /** What pinned tasks keep on this thread for those that follow, until the driver releases it. */
    readonly residents: Map<number, unknown>,
  ) {
    const { memoryFraction, storageFraction } = settings;
    this.memory = new TaskMemory((config.memoryBytes * memoryFraction * (1 - storageFraction)) / config.cores);
  }

  get countsAccumulators(): boolean {
    return !this.spec.isProbe || this.cachesFilling > 0;
  }

  /** It is missing if the thread has been replaced. */
  resident<T>(id: number): T {
    if (!this.residents.has(id)) throw new InputLost({ kind: 'killed' });
    return this.residents.get(id) as T;
  }

  /** The path of a name in the application's scratch folder. */
  pathOf(file: string): string {
    return join(this.config.folder, file);
  }

  /** A new name in a folder that goes when the task ends. */
  temporaryFile(): string {
    const file = `${scratch.task(this.config.executorId, this.spec.taskId)}/${this.temporaryFiles}`;
    if (this.temporaryFiles++ === 0) {
      const folder = dirname(this.pathOf(file));
      localFiles.makeFolder(folder);
      this.defer(() => localFiles.remove(folder));
    }
    return file;
  }

  /** Returns a function that runs `cleanup` once. If nothing calls it, the end of the task does. */
  defer(cleanup: () => void): () => void {
    const once = (): void => void (this.cleanups.delete(once) && cleanup());
    this.cleanups.add(once);
    return once;
  }

  /** Closes what operators left open when their reader stopped early. */
  async end(): Promise<void> {
    for (const cleanup of [...this.cleanups].reverse()) cleanup();
    await Promise.allSettled(this.unfinished);
  }
}
