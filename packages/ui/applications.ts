import type { AppOutline } from './rest/application.js';
import type { AppStatus } from './status/app-status.js';

/** The applications that one server shows: a driver's own, or those in a folder of event logs. */
export interface Applications {
  /** Newest first. */
  list(): Promise<AppOutline[]>;
  /** Up to date as of this call. */
  find(id: string): Promise<AppStatus | undefined>;
  /** The path of its event log, if it has one. */
  logOf(id: string): string | undefined;
  /** The path of its page on this server. */
  pageOf(id: string): string;
}
