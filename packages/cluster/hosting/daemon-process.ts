/** The entry point of a local cluster's daemons. Each prints its address once it serves. */
import { daemonLog } from '../daemon-log.js';
import { MasterDaemon, type MasterOptions } from '../master/daemon.js';
import { WorkerDaemon, type WorkerOptions } from '../worker/daemon.js';
import { receiveSettings } from './child.js';

export type DaemonLaunch =
  | { readonly role: 'master'; readonly options: MasterOptions }
  | { readonly role: 'worker'; readonly options: WorkerOptions };

let daemon: MasterDaemon | WorkerDaemon | undefined = undefined;
const launch = await receiveSettings<DaemonLaunch>(
  () => void Promise.resolve(daemon?.stop()).finally(() => process.exit()),
);
const log = daemonLog(launch.role, 'error');
daemon = launch.role === 'master' ? new MasterDaemon(launch.options, log) : new WorkerDaemon(launch.options, log);
process.stdout.write(`${await daemon.start()}\n`);
