/** The master's inputs, which are facts, and its outputs, which are orders. */
import type { DRIVER_NOTICE, Demand, Message, Program, WORKER_ORDER, WORKER_REPORT } from '../transport/messages.js';

export type MasterEvent =
  | { readonly type: 'workerReported'; readonly workerId: string; readonly report: Message<typeof WORKER_REPORT> }
  | { readonly type: 'workerLost'; readonly workerId: string }
  /** `isReturning` when the driver has been registered before, perhaps with an earlier run of the master. */
  | {
      readonly type: 'driverRegistered';
      readonly applicationId: string;
      readonly name: string;
      readonly user: string;
      readonly pageUrl: string;
      readonly environment?: Readonly<Record<string, string>>;
      readonly demand: Demand;
      readonly nextExecutor: number;
      readonly isReturning: boolean;
    }
  | { readonly type: 'driverFinished'; readonly applicationId: string }
  /** A connection that closed means a driver that died. One that fell silent may mean only a broken network. */
  | { readonly type: 'driverLost'; readonly applicationId: string; readonly wasSilent: boolean }
  | { readonly type: 'submitted'; readonly submissionId: string; readonly program: Program }
  | { readonly type: 'killed'; readonly id: string }
  | { readonly type: 'tick' };

export type MasterInstruction =
  | { readonly type: 'tellWorker'; readonly workerId: string; readonly order: Message<typeof WORKER_ORDER> }
  | { readonly type: 'tellDriver'; readonly applicationId: string; readonly notice: Message<typeof DRIVER_NOTICE> }
  /** The stored state has changed. It must be on disk before any other instruction of the same step is carried out. */
  | { readonly type: 'persist' }
  | { readonly type: 'log'; readonly message: string; readonly fields: object };

/** Ended applications and submissions that are remembered, of each. */
export const ENDED_KEPT = 200;

/** How long a restarted master waits for workers and drivers to come back. */
export const RECOVERY_MS = 60_000;
