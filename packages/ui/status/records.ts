/** The stream that the pages, the REST API and the event log are made from: the driver's events, and a few more. */
import type { AppEvent } from '../../core/events.js';

/** The `executorId` under which the driver reports its own memory, CPU and log. */
export const DRIVER = 'driver';

export interface Retention {
  readonly jobs: number;
  readonly stages: number;
  readonly tasks: number;
}

export interface ShownSetting {
  readonly key: string;
  /** Hidden, if it may be a secret. */
  readonly value: string;
  readonly isDefault: boolean;
}

/** Always the first record. */
export interface ApplicationStart {
  readonly type: 'applicationStart';
  readonly time: number;
  readonly applicationId: string;
  readonly name: string;
  readonly user: string;
  readonly master: string;
  readonly host: string;
  readonly firesteelVersion: string;
  readonly nodeVersion: string;
  readonly platform: string;
  readonly coresMax?: number;
  readonly settings: readonly ShownSetting[];
}

export type AppRecord =
  | AppEvent
  | ApplicationStart
  | { readonly type: 'applicationEnd'; readonly time: number; readonly error?: string }
  | { readonly type: 'driverLog'; readonly time: number; readonly level: string; readonly message: string }
  /** The program's text at a site, so that a history needs no source files. */
  | { readonly type: 'sourceLine'; readonly time: number; readonly site: string; readonly text: string };

export type RecordOf<Type extends AppRecord['type']> = Extract<AppRecord, { type: Type }>;

/** The site in the name of a job or a stage, such as `count at words.ts:12`. */
export function siteIn(name: string): string {
  return name.slice(name.indexOf(' at ') + ' at '.length);
}
