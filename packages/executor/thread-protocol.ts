/** What an executor's main thread and its task threads say to each other. */
import type { MessagePort } from 'node:worker_threads';
import type { Position } from '../core/closures/inspector.js';
import type { PackageSetUp } from '../core/closures/format.js';
import { sum } from '../core/collections.js';
import type { Block, StorageLevel } from '../core/plan/operators.js';
import type {
  CachedPartition,
  ErrorReport,
  ExecutorSettings,
  Resource,
  TaskMetrics,
  TaskOutcome,
  ToExecutor,
} from '../core/protocol.js';
import type { ExecutorConfig } from './config.js';

export type CachedContent = { chunks: SharedArrayBuffer[] } | { block: Block };

export function chunkBytes(chunks: readonly SharedArrayBuffer[]): number {
  return sum(chunks.map(({ byteLength }) => byteLength));
}

export interface ThreadData {
  readonly config: ExecutorConfig;
  /** Answers to calls arrive here. */
  readonly answers: MessagePort;
  readonly signals: Int32Array;
}

/** Positions in `signals`. */
export const enum Signal {
  /** Set to 1 once an answer has been posted. */
  Answered,
  /** Set to 1 when shared memory has been dropped, which only a collection in every thread gives back. */
  Collect,
  /** How many shields the thread has up. */
  Shields,
  /** Set to 1 when the thread is to be ended. */
  Doomed,
  /** Set to 1 once the thread has loaded a native addon of the user's. */
  HasAddon,
  /** Set to 1 when such a thread, being doomed, has stopped where it is safe to end. */
  IsQuiet,
  Count,
}

/** The key of the global function by which the main thread stops a thread that has an addon. */
export const HOLD_STILL = 'firesteel.holdStill';

/** Calls that block the task thread. They are how it waits for the network without being async. */
export interface HostCalls {
  blob(id: string): SharedArrayBuffer;
  packageFolder(blobId: string): string;
  classDefinition(identity: string, preferred: string): string;
  packageSetUp(): PackageSetUp | undefined;
  /** Undefined if no executor has it any more. */
  findCached(cached: CachedPartition): CachedContent | undefined;
  /** Asks for memory to cache a partition of `rddId`. It is the task's until `putCached`, `unreserve` or its end. */
  reserve(rddId: number, bytes: number): boolean;
  unreserve(bytes: number): void;
  putCached(cached: CachedPartition, level: StorageLevel, content: CachedContent): void;
  openFetch(blocks: readonly Block[]): number;
  readFetch(fetchId: number): Uint8Array | undefined;
  sendFrames(frames: Uint8Array): void;
  print(stream: 'stdout' | 'stderr', text: string): void;
  /** `text` is the rest of a sentence that begins with the function at `site`. */
  warn(site: Position | undefined, text: string): void;
  /** A child process to end with the task, or with `isRunning` false, one that has ended by itself. */
  trackProcess(pid: number, isRunning: boolean): void;
}

export type Answer = { readonly value: unknown } | { readonly error: ErrorReport };

export type ToThread =
  | { readonly type: 'init'; readonly settings: ExecutorSettings }
  | { readonly type: 'file'; readonly name: string; readonly path: string }
  | Extract<ToExecutor, { type: 'stage' | 'task' | 'setUp' }>
  | { readonly type: 'close' }
  | { readonly type: 'release'; readonly resource: Resource }
  | { readonly type: 'collect' };

export type FromThread =
  | { readonly type: 'call'; readonly name: keyof HostCalls; readonly args: unknown[] }
  | { readonly type: 'closed'; readonly failures: string[] }
  | { readonly type: 'ended'; readonly outcome: TaskOutcome; readonly metrics: TaskMetrics };
