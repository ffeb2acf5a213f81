/** What the driver's main thread and its network thread say to each other. */
import type { DaemonUsage } from '../../core/events.js';
import type { Security } from '../security.js';
import type { Demand } from '../transport/messages.js';

/** How the master lists an application. */
export interface Listing {
  readonly name: string;
  readonly user: string;
  /** Empty if it has no page. */
  readonly pageUrl: string;
}

export interface ApplicationRequest {
  readonly master: string;
  readonly listing: Listing;
  readonly demand: Demand;
  readonly environment: Readonly<Record<string, string>>;
  readonly security: Security;
  readonly timeoutMs: number;
  readonly connectTimeoutMs: number;
  readonly alwaysRelay: boolean;
  /** How often daemons should report their memory and CPU. Undefined unless a profile is being written. */
  readonly usageIntervalMs: number | undefined;
}

export type ToNetwork =
  | { readonly type: 'start'; readonly request: ApplicationRequest }
  | { readonly type: 'write'; readonly executorId: string; readonly bytes: Uint8Array }
  | { readonly type: 'discard'; readonly executorId: string }
  | { readonly type: 'stop' };

export type FromNetwork =
  | { readonly type: 'registered'; readonly applicationId: string; readonly executorsToAwait: number }
  | { readonly type: 'offered'; readonly executorId: string; readonly worker: string; readonly cores: number }
  | { readonly type: 'data'; readonly executorId: string; readonly bytes: Uint8Array }
  | { readonly type: 'draining'; readonly executorId: string }
  | { readonly type: 'executorLost'; readonly executorId: string; readonly reason: string }
  | { readonly type: 'workerLost'; readonly worker: string; readonly reason: string }
  | { readonly type: 'waiting'; readonly explanation: string }
  | { readonly type: 'usage'; readonly usage: DaemonUsage; readonly time: number }
  | { readonly type: 'log'; readonly level: 'info' | 'warn'; readonly message: string }
  | { readonly type: 'failed'; readonly message: string }
  | { readonly type: 'stopped' };
