import type { AppEvent } from '../events.js';
import { plural } from '../text.js';
import type { DriverLog } from './log.js';

/** Writes the line for an event, if its level is on. */
export function logEvent(log: DriverLog, event: AppEvent): void {
  switch (event.type) {
    case 'executorAdded':
      return log.write(
        'info',
        `Executor ${event.executorId} joined from ${event.worker} with ${plural(event.cores, 'core')}.`,
      );
    case 'executorRemoved':
      return log.write('warn', `Lost executor ${event.executorId}: ${event.reason}.`);
    case 'workerExcluded':
      return log.write('warn', `Resting worker ${event.worker}: ${event.reason}.`);
    case 'jobStart':
      return log.write('info', `Job ${event.jobId} started: ${event.name}.`);
    case 'jobEnd':
      return log.write('info', `Job ${event.jobId} ${event.error === undefined ? 'succeeded' : 'failed'}.`);
    case 'stageStart':
      return log.write('info', `Stage ${event.stageId} started with ${plural(event.numTasks, 'task')}: ${event.name}.`);
    case 'taskEnd': {
      const level = event.error === undefined ? 'debug' : 'info';
      if (!log.enables(level)) return;
      const { partition, stageId, executorId, status, metrics, error } = event;
      const task = `Partition ${partition} of stage ${stageId} on executor ${executorId}`;
      return log.write(level, `${task}: ${status}, ${metrics.runTimeMs.toFixed(1)} ms. ${error ?? ''}`);
    }
    default:
      return;
  }
}
