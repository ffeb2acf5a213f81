import type { Duplex } from 'node:stream';
import type { DaemonUsage } from '../events.js';

export interface ExecutorOffer {
  readonly id: string;
  /** The address of the worker that serves its files, or `local`. */
  readonly worker: string;
  readonly cores: number;
  /** Bytes to and from the executor. It must not keep the process alive. */
  readonly stream: Duplex;
}

/** What a backend tells the driver. Every executor that it offers is in the end reported lost, unless it stops first. */
export interface BackendListener {
  executorOffered(offer: ExecutorOffer): void;
  executorDraining(id: string): void;
  executorLost(id: string, reason: string, isTasksFault: boolean): void;
  workerLost(worker: string, reason: string): void;
  /** Why the application has no executor, for when a job has to wait. */
  waiting(explanation: string): void;
  daemonReported(usage: DaemonUsage, time: number): void;
  /** The application cannot go on. */
  failed(error: Error): void;
  log(level: 'info' | 'warn', message: string): void;
}

/** Where executors come from: this machine, or a master. */
export interface Backend {
  /** Resolves once jobs can be submitted. */
  start(listener: BackendListener): Promise<{ applicationId: string; executorsToAwait: number }>;
  /** Ends an executor that the driver has given up on. A new one may take its place. */
  discardExecutor(id: string): void;
  /** Gives everything back. */
  stop(): Promise<void>;
}
