/** What a driver and its executors say to each other. Daemons pass it on as bytes and never read it. */
import type { Position } from './closures/inspector.js';
import type { PackageSetUp, Shipped } from './closures/format.js';
import type { Block, Operator, Sink, StorageLevel } from './plan/operators.js';

export interface CachedPartition {
  readonly rddId: number;
  readonly partition: number;
  /** A checksum of the content. It tells the copy that the driver means from a stale one. */
  readonly digest: number;
}

/** Computes one partition of one node, within a task. */
export interface ComputeStep {
  /** An index into the stage's operators. */
  readonly operator: number;
  readonly partition: number;
  /** Indices into the task's steps. */
  readonly parents: readonly number[];
  readonly input?: unknown;
  /** Present when the records are to be cached. */
  readonly keep?: { readonly rddId: number; readonly level: StorageLevel };
}

export type Step = ComputeStep | { readonly cached: CachedPartition; readonly keepsCopy?: boolean };

export interface TaskSpec {
  readonly taskId: number;
  readonly stageId: number;
  readonly partition: number;
  readonly attempt: number;
  /** The one thread that may run it, if it is pinned. */
  readonly thread?: number;
  /** Another task will compute these records for good, so accumulators count only what this one caches. */
  readonly isProbe: boolean;
  /** The first step is the one whose records go to the sink. */
  readonly steps: readonly Step[];
}

/** What one task did. Sizes are in bytes, as encoded. */
export interface TaskMetrics {
  runTimeMs: number;
  /** The parts of the run time spent on the processor, collecting garbage, and rebuilding the task's functions. */
  cpuTimeMs: number;
  gcTimeMs: number;
  deserializeTimeMs: number;
  /** The parts spent waiting for other workers' blocks, and writing the shuffle file. */
  fetchWaitTimeMs: number;
  shuffleWriteTimeMs: number;
  inputBytes: number;
  inputRecords: number;
  /** Written to files or returned to the driver. */
  outputBytes: number;
  outputRecords: number;
  shuffleLocalBytesRead: number;
  shuffleRemoteBytesRead: number;
  shuffleLocalBlocksRead: number;
  shuffleRemoteBlocksRead: number;
  shuffleRecordsRead: number;
  shuffleBytesWritten: number;
  shuffleRecordsWritten: number;
  spillBytes: number;
  /** The most that the task's operators held at once, as estimated. */
  peakMemoryBytes: number;
}

export function emptyMetrics(): TaskMetrics {
  return {
    runTimeMs: 0,
    cpuTimeMs: 0,
    gcTimeMs: 0,
    deserializeTimeMs: 0,
    fetchWaitTimeMs: 0,
    shuffleWriteTimeMs: 0,
    inputBytes: 0,
    inputRecords: 0,
    outputBytes: 0,
    outputRecords: 0,
    shuffleLocalBytesRead: 0,
    shuffleRemoteBytesRead: 0,
    shuffleLocalBlocksRead: 0,
    shuffleRemoteBlocksRead: 0,
    shuffleRecordsRead: 0,
    shuffleBytesWritten: 0,
    shuffleRecordsWritten: 0,
    spillBytes: 0,
    peakMemoryBytes: 0,
  };
}

/** A process at one moment. Times and counts are totals since it started. */
export interface ProcessUsage {
  readonly residentBytes: number;
  /** The part of that which holds cached partitions. */
  readonly cacheBytes: number;
  readonly cpuTimeMs: number;
  /** Of the processor's caches. Present only in a profile, where there are hardware counters. */
  readonly cacheReferences?: number;
  readonly cacheMisses?: number;
}

export interface StoredSize {
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

export interface ThreadProfile {
  readonly thread: number;
  /** In the format of a .cpuprofile file. */
  readonly json: string;
}

export interface ExecutorProfile {
  readonly threads: readonly ThreadProfile[];
  readonly whyNoCounters?: string;
}

/** A map task's file. The driver keeps its index, so a reader asks for plain ranges of bytes. */
export interface MapStatus {
  readonly file: string;
  /** The content, if it is too small to be worth a file. */
  readonly bytes?: Uint8Array;
  /**
   * Where each block ends. Empty when there were no records, and so no file. A large file is several runs, each with
   * a piece of every block, and then these are the ends of the pieces, run by run.
   */
  readonly ends: ArrayLike<number>;
  /** A checksum of the content, which shows whether a recomputation gave the same output. */
  readonly digest: number;
}

export interface SavedPart {
  readonly file: string;
  readonly size: number;
}

export interface ErrorReport {
  readonly name: string;
  readonly message: string;
  readonly stack: string;
  readonly code?: string;
  readonly cause?: ErrorReport;
  /** Of an error that a task threw. `types` are its classes from its own upwards: ids, or the names of standard ones. */
  readonly original?: {
    readonly types: readonly string[];
    readonly fields: readonly (readonly [key: string, isEnumerable: boolean, frames: Uint8Array])[];
    readonly errors?: readonly ErrorReport[];
  };
  /** An object that a task threw which is no error, as frames. */
  readonly value?: Uint8Array;
}

export type TaskOutcome =
  /** `value` is the last frames of a collect, a count, a `SavedPart` or a `MapStatus`. */
  | { readonly kind: 'succeeded'; readonly value: unknown; readonly updates: readonly AccumulatorUpdate[] }
  /** A permanent failure would only happen again. */
  | { readonly kind: 'failed'; readonly error: ErrorReport; readonly isPermanent: boolean }
  | {
      readonly kind: 'fetchFailed';
      readonly shuffleId: number;
      readonly block: Block;
      readonly isUnreachable: boolean;
      readonly reason: string;
    }
  | { readonly kind: 'cacheMissed'; readonly cached: CachedPartition }
  | { readonly kind: 'killed' };

export type AccumulatorUpdate = readonly [id: number, frames: Uint8Array];

export interface ExecutorSettings {
  readonly memoryFraction: number;
  readonly storageFraction: number;
  readonly bytesInFlightMax: number;
  readonly networkTimeoutMs: number;
  /** Undefined when nobody is watching. */
  readonly usageIntervalMs?: number;
  readonly isProfiled: boolean;
  /** Whether executors start with the driver's environment variables, as local ones do. */
  readonly inheritsEnvironment: boolean;
}

export type Resource =
  | { readonly kind: 'shuffle' | 'rdd' | 'stage' | 'resident'; readonly id: number }
  | { readonly kind: 'blob'; readonly id: string };

/** Questions that an executor asks its driver, and their answers. */
export interface DriverCalls {
  /** A small blob comes whole, as `bytes`. */
  describeBlob(id: string): { size: number; pieceSize: number; bytes?: Uint8Array };
  /** The piece itself, or a peer that has it. `unreachable` is a peer that did not serve it. */
  locatePiece(
    id: string,
    piece: number,
    unreachable?: string,
  ): { bytes: Uint8Array } | { block: Block; checksum: number };
  locateCached(cached: CachedPartition): Block | undefined;
  classDefinition(identity: string, preferred: string): string;
  packageSetUp(): PackageSetUp | undefined;
  /** Answered once the driver's streams have taken what was printed before it. */
  roomForOutput(): void;
}

export interface ExecutorCalls {
  /** Puts a cached partition where the worker can serve it. */
  exportCached(cached: CachedPartition): Block | undefined;
  /** Closes the threads' `perThread` values, and gives the messages of those that failed. */
  closeResources(): string[];
  /** Ends the profiling. */
  takeProfile(): ExecutorProfile;
}

export type ToExecutor =
  | { readonly type: 'init'; readonly settings: ExecutorSettings }
  | { readonly type: 'addFile'; readonly name: string; readonly blobId: string }
  /** For each thread to run before its next task. `packagesAfter` is how it left the driver's packages. */
  | { readonly type: 'setUp'; readonly fn: Shipped; readonly packagesAfter: PackageSetUp | undefined }
  | { readonly type: 'timeZone'; readonly zone: string }
  /** Adds to what the executor knows of a stage. The sink comes the first time. */
  | {
      readonly type: 'stage';
      readonly stageId: number;
      readonly sink?: Sink;
      readonly operators: readonly (readonly [number, Operator])[];
    }
  | { readonly type: 'task'; readonly task: TaskSpec }
  | { readonly type: 'kill'; readonly taskId: number }
  | { readonly type: 'release'; readonly resource: Resource };

export type ToDriver =
  | { readonly type: 'ready'; readonly memoryBytes: number; readonly cacheBytesMax: number; readonly uptimeMs: number }
  | { readonly type: 'heartbeat' }
  | { readonly type: 'usage'; readonly uptimeMs: number; readonly usage: ProcessUsage }
  | { readonly type: 'resultFrames'; readonly taskId: number; readonly frames: Uint8Array }
  | {
      readonly type: 'taskEnded';
      readonly taskId: number;
      readonly outcome: TaskOutcome;
      readonly metrics: TaskMetrics;
    }
  | ({ readonly type: 'cached'; readonly taskId: number; readonly size: StoredSize } & CachedPartition)
  | { readonly type: 'movedToDisk'; readonly rddId: number; readonly partition: number; readonly size: StoredSize }
  | ({ readonly type: 'evicted' } & CachedPartition)
  | { readonly type: 'pieceStored'; readonly id: string; readonly piece: number; readonly block?: Block }
  | {
      readonly type: 'output';
      readonly stream: 'stdout' | 'stderr';
      readonly text: string;
      readonly task?: Pick<TaskSpec, 'stageId' | 'partition'>;
    }
  /** `text` is the rest of a sentence that begins with the function at `site`. */
  | { readonly type: 'warning'; readonly site: Position | undefined; readonly text: string }
  /** The executor's last words. */
  | { readonly type: 'dying'; readonly reason: string };
