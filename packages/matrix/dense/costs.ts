/** What the planner takes things to cost on one core. Only their ratios matter, and only roughly. */

export const FLOPS_PER_SECOND = 3e10;

/** To make, encode or decode a block, and to write it or read it from a disk or a peer. */
export const COPY_BYTES_PER_SECOND = 1e9;

/** To the driver and out again. No other core can help with that. */
export const BROADCAST_BYTES_PER_SECOND = 2e8;

export const JOB_SECONDS = 0.01;
export const TASK_SECONDS = 0.001;
