/** What the master knows. The schemas cover the part that it keeps on disk. */
import * as z from 'zod';
import { sum } from '../../core/collections.js';
import { demandSchema, programSchema } from '../transport/messages.js';

export const STATE_VERSION = 1;

const storedApplication = z.object({
  id: z.string(),
  name: z.string(),
  demand: demandSchema,
  user: z.string().optional(),
  startedAt: z.number(),
  endedAt: z.number().optional(),
  outcome: z.enum(['FINISHED', 'FAILED', 'KILLED']).optional(),
});

const storedSubmission = z.object({
  id: z.string(),
  program: programSchema,
  state: z.enum(['WAITING', 'RUNNING', 'FINISHED', 'FAILED', 'KILLED']),
  /** Where it runs or last ran. */
  workerId: z.string(),
  workerAddress: z.string(),
  launches: z.number(),
  output: z.string(),
});

export const storedStateSchema = z.object({
  version: z.literal(STATE_VERSION),
  nextNumber: z.number(),
  applications: z.array(storedApplication),
  submissions: z.array(storedSubmission),
});

export type StoredState = z.output<typeof storedStateSchema>;
export type StoredApplication = z.output<typeof storedApplication>;
export type StoredSubmission = z.output<typeof storedSubmission>;

export interface Grant {
  readonly id: string;
  readonly application: Application;
  readonly worker: Worker;
  readonly cores: number;
  readonly memoryBytes: number;
  isStarted: boolean;
}

export class Worker {
  readonly grants = new Set<Grant>();
  /** The memory of the programs that run here, by submission. */
  readonly programs = new Map<string, number>();
  /** The applications that have files here. */
  readonly applicationIds = new Set<string>();
  /** When to try again to start an executor of an application here, after one failed to. */
  readonly retryAt = new WeakMap<Application, number>();
  isDraining = false;

  constructor(
    readonly id: string,
    readonly address: string,
    readonly cores: number,
    readonly memoryBytes: number,
  ) {}

  get freeCores(): number {
    return this.cores - sum([...this.grants].map(({ cores }) => cores));
  }

  get freeMemoryBytes(): number {
    return this.memoryBytes - sum([...this.grants].map(({ memoryBytes }) => memoryBytes)) - sum(this.programs.values());
  }
}

export class Application {
  readonly grants = new Set<Grant>();
  /** Set while its driver is not connected: the time at which the application is given up. */
  awayUntil: number | undefined;
  /** After a restart, grants wait until the workers have said what the application already has. */
  grantsFrom = 0;
  nextExecutor = 0;
  failedStarts = 0;
  hasHadExecutor = false;
  /** Since when there have been workers, and none large enough. */
  unmetSince: number | undefined;
  pageUrl = '';
  /** Of its executors. It may hold passwords, so it is neither stored nor shown. */
  environment: Readonly<Record<string, string>> = {};
  /** What its driver was last told, as JSON. */
  lastStanding = '';

  constructor(public record: StoredApplication) {}

  get cores(): number {
    return sum([...this.grants].map(({ cores }) => cores));
  }
}

/** Such as `app-20240131090500-0007`, as in Spark. */
export function formatId(prefix: string, now: number, number: number): string {
  return `${prefix}-${new Date(now).toISOString().replace(/\D/g, '').slice(0, 14)}-${String(number).padStart(4, '0')}`;
}
