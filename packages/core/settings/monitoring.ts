/** The settings of the pages, the event log and the terminal. */
import { choice, duration, flag, integer, text } from './fields.js';
import { optional, setting } from './setting.js';

export const monitoringSettings = {
  'spark.ui.enabled': setting(
    flag,
    'true',
    "Serve the application's page and REST API, and keep the figures for them.",
  ),
  'spark.ui.port': setting(integer(0, 65_535), '4040', 'Their port, or the next free one. 0 takes any.'),
  'firesteel.ui.host': optional(text, '127.0.0.1', 'Their address. Beyond loopback they need a secret.'),
  'spark.ui.retainedJobs': setting(integer(1, 100_000), '1000', 'Ended jobs that they remember.'),
  'spark.ui.retainedStages': setting(integer(1, 100_000), '1000', 'Ended stages that they remember.'),
  'spark.ui.retainedTasks': setting(integer(1, 2_000_000), '200000', 'Tasks that they remember, over all stages.'),
  'spark.executor.metrics.pollingInterval': setting(
    duration('ms', 20),
    '500ms',
    'How often each process reports its memory and CPU.',
  ),
  'spark.eventLog.enabled': setting(flag, 'false', 'Write the events to a file, for `firesteel history`.'),
  'spark.eventLog.dir': setting(text, 'spark-events', 'The folder of those files.'),
  'spark.ui.showConsoleProgress': optional(
    flag,
    'on, but away from a terminal short work has no lines',
    'Show the progress of stages, and a summary at the end.',
  ),
  'firesteel.taskOutput': setting(
    choice('auto', 'labelled', 'plain'),
    'auto',
    'How to show what tasks print. auto is labelled, but plain for a standard output that is not a terminal.',
  ),
  'firesteel.taskOutput.linesPerSecond': setting(integer(1, 1_000_000), '100', 'Most labelled lines to show.'),
  'firesteel.profile.dir': optional(text, 'no profile', 'Write CPU profiles and a timeline of memory and CPU here.'),
};
