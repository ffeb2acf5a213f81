import type { Link } from '../core/link.js';
import type { DriverCalls, ExecutorCalls, ToDriver, ToExecutor } from '../core/protocol.js';

/** The executor's end of its link with the driver. */
export type DriverLink = Link<ToExecutor, ToDriver, DriverCalls, ExecutorCalls>;
