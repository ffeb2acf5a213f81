/** The jobs in progress as their callers see them: promises, results so far, and the ways they can be cut short. */
import { FiresteelError, JobCancelledError, TaskError } from '../errors.js';
import type { Announcement } from '../events.js';
import { formatBytes } from '../text.js';

/** Who asked for a job, and how it can be cancelled. All the jobs of one action share it. */
export interface JobScope {
  readonly name: string;
  readonly signal?: AbortSignal;
  readonly tags: ReadonlySet<string>;
  readonly properties: ReadonlyMap<string, string>;
  readonly isProbe?: boolean;
}

export const JOB_GROUP = 'spark.jobGroup.id';
export const JOB_DESCRIPTION = 'spark.job.description';
export const JOB_POOL = 'spark.scheduler.pool';
export const JOB_QUERY = 'spark.sql.execution.id';

export interface TaskResult {
  readonly value: unknown;
  /** What a collect sent ahead of its value. */
  readonly frames: readonly Uint8Array[];
}

export class Job {
  readonly results: TaskResult[] = [];
  /** Aborted if the job fails or is cancelled. */
  readonly failure = new AbortController();
  /** Frames from tasks that are still running. */
  private readonly arriving = new Map<number, Uint8Array[]>();
  private bytes = 0;

  constructor(
    readonly id: number,
    readonly scope: JobScope,
    private readonly bytesMax: number,
    readonly settle: (error?: Error) => void,
  ) {}

  get startEvent(): Announcement {
    const { name, properties, tags } = this.scope;
    const query = properties.get(JOB_QUERY);
    return {
      type: 'jobStart',
      jobId: this.id,
      name,
      group: properties.get(JOB_GROUP),
      description: properties.get(JOB_DESCRIPTION),
      tags: tags.size > 0 ? [...tags] : undefined,
      pool: properties.get(JOB_POOL),
      queryId: query === undefined ? undefined : Number(query),
    };
  }

  endEvent(error: Error | undefined): Announcement {
    if (!error) return { type: 'jobEnd', jobId: this.id };
    const stack = error instanceof TaskError ? error.stack : undefined;
    return {
      type: 'jobEnd',
      jobId: this.id,
      error: error.message,
      stack,
      isCancelled: error instanceof JobCancelledError,
    };
  }

  /** Throws once the results are larger than allowed, so that the rest never arrives. */
  receive(taskId: number, frames: Uint8Array): void {
    this.arriving.set(taskId, [...(this.arriving.get(taskId) ?? []), frames]);
    this.count(frames.length);
  }

  keep(index: number, taskId: number, value: unknown): void {
    const replaced = this.results[index] as TaskResult | undefined;
    if (replaced) this.bytes -= sizeOf([replaced.value, ...replaced.frames]);
    this.results[index] = { value, frames: this.arriving.get(taskId) ?? [] };
    this.arriving.delete(taskId);
    this.count(sizeOf([value]));
  }

  /** Drops whatever a task sent that was not kept. */
  forget(taskId: number): void {
    this.bytes -= sizeOf(this.arriving.get(taskId) ?? []);
    this.arriving.delete(taskId);
  }

  private count(bytes: number): void {
    this.bytes += bytes;
    if (this.bytesMax === 0 || this.bytes <= this.bytesMax) return;
    throw new FiresteelError(
      `The results of ${this.scope.name} are over ${formatBytes(this.bytesMax)}, the limit that spark.driver.maxResultSize ` +
        'sets. Save them to files, read them with toLocalIterator(), or raise the limit.',
    );
  }
}

function sizeOf(parts: readonly unknown[]): number {
  return parts.reduce<number>((bytes, part) => bytes + (part instanceof Uint8Array ? part.length : 0), 0);
}
