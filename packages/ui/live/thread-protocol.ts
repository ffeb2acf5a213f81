/** What the driver's main thread and the monitor's say to each other, besides the feed. */
import type { PageOptions } from '../server.js';
import type { Retention } from '../status/records.js';
import type { FeedEnd } from './feed.js';

export interface MonitorData {
  readonly feed: FeedEnd;
  /** Set to 1 once the thread has written all its files. */
  readonly isFinished: Int32Array;
  /** Absent if the thread is there only to write files. */
  readonly page?: PageOptions;
  readonly retention: Retention;
  readonly usageIntervalMs: number;
}

/** Files that the main thread has created, so that a folder which cannot be written fails the context's creation. */
export interface MonitorFiles {
  readonly eventLog?: string;
  readonly timeline?: string;
}

export type ToMonitor =
  /** Always the first. */
  | { readonly type: 'open'; readonly data: MonitorData }
  /** The feed's first record is now there. */
  | { readonly type: 'begin'; readonly files: MonitorFiles }
  /** `path` is below the application's in the REST API. */
  | { readonly type: 'ask'; readonly id: number; readonly path: string }
  | { readonly type: 'finish' };

export type FromMonitor =
  | { readonly type: 'listening'; readonly url: string }
  | { readonly type: 'notListening'; readonly reason: string }
  | { readonly type: 'answer'; readonly id: number; readonly json: string }
  | { readonly type: 'warning'; readonly message: string }
  | { readonly type: 'finished' };
