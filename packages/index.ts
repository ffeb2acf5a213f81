/** Firesteel's public API. Whatever is exported here keeps working in every later release. */
export { Context, type ContextOptions } from './application/context.js';
export type { JsonLinesOptions, ObjectFileOptions, Paths, ReadOptions, TextOptions } from './core/context.js';
export { FiresteelError, JobCancelledError, TaskError } from './core/errors.js';
export type { AppEvent } from './core/events.js';
export { StorageLevel } from './core/plan/operators.js';
export type { TaskMetrics } from './core/protocol.js';
export type { Stats } from './core/rdd/algorithms/statistics.js';
export { HashPartitioner, RangePartitioner, type Partitioner } from './core/rdd/partitioners.js';
export type { PerThread } from './core/rdd/per-thread.js';
export { RDD } from './core/rdd/rdd.js';
export type { Accumulator, AccumulatorOptions, Broadcast } from './core/rdd/shared-variables.js';
export type { ActionOptions, SaveOptions, TextSaveOptions } from './core/rdd/types.js';
export type { ExecutorSummary, JobData, RDDStorageInfo, StageData, Status } from './core/status.js';
export { SparkFiles, TaskContext } from './core/task-context.js';
