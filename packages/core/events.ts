import type { TaskMetrics } from './protocol.js';

/**
 * What an application does, as it happens. Later releases may add kinds of event and fields, so a listener should
 * pass over what it does not know.
 */
export type AppEvent =
  | { readonly type: 'executorAdded'; readonly executorId: string; readonly worker: string; readonly cores: number }
  | { readonly type: 'executorRemoved'; readonly executorId: string; readonly reason: string }
  | { readonly type: 'workerExcluded'; readonly worker: string; readonly reason: string }
  | {
      readonly type: 'jobStart';
      readonly jobId: number;
      readonly name: string;
      readonly group?: string;
      readonly description?: string;
    }
  | { readonly type: 'jobEnd'; readonly jobId: number; readonly error?: string }
  | {
      readonly type: 'stageStart';
      readonly stageId: number;
      readonly jobId: number;
      readonly name: string;
      readonly numTasks: number;
    }
  | { readonly type: 'stageEnd'; readonly stageId: number; readonly succeeded: boolean }
  | ({ readonly type: 'taskStart' } & TaskInfo)
  | ({
      readonly type: 'taskEnd';
      readonly status: 'succeeded' | 'failed' | 'inputLost' | 'killed';
      readonly error?: string;
      readonly metrics: TaskMetrics;
    } & TaskInfo);

export interface TaskInfo {
  readonly taskId: number;
  readonly stageId: number;
  readonly partition: number;
  readonly attempt: number;
  readonly executorId: string;
  /** The worker's address, or `local`. */
  readonly worker: string;
}
