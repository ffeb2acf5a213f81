/** The entry point of an executor process. File descriptor 3 is its link with the driver. */
import { rmSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { scratch, type BlockFetcher, type ExecutorConfig } from '../../executor/config.js';
import { Executor } from '../../executor/executor.js';
import type { Security } from '../security.js';
import { receiveSettings } from './child.js';

export interface ExecutorLaunch {
  readonly config: ExecutorConfig;
  /** Absent in local mode, which has no peers. */
  readonly peers?: { readonly applicationId: string; readonly security: Security };
}

let launch: ExecutorLaunch | undefined = undefined;

/** `process.exit` would wait for a thread that is stuck in native code. The group takes in what tasks started. */
function die(): void {
  process.kill(process.platform === 'win32' ? process.pid : -process.pid, 'SIGKILL');
}

/** With the host gone, nobody else will delete the scratch folder. */
function cleanUpAndDie(): void {
  try {
    if (launch) rmSync(launch.config.folder, { recursive: true, force: true, maxRetries: 5, retryDelay: 10 });
  } finally {
    die();
  }
}

/** gRPC takes a while to load, so it does that while the task threads start, and only where there are peers. */
function fetcherFor({ peers }: ExecutorLaunch): BlockFetcher {
  const loading =
    peers &&
    import('../worker/block-client.js').then(({ BlockClient }) => new BlockClient(peers.applicationId, peers.security));
  return (worker, blocks, timeoutMs) => {
    const fetching = (loading ?? Promise.reject(new Error('A local executor has no peers.'))).then((client) =>
      client.fetch(worker, blocks, timeoutMs),
    );
    return {
      next: async () => (await fetching).next(),
      return: async () => (await fetching).return(),
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  };
}

launch = await receiveSettings<ExecutorLaunch>(cleanUpAndDie);
const { config, peers } = launch;
new Executor(config, new Socket({ fd: 3, readable: true, writable: true }), fetcherFor(launch), die);
if (peers) process.chdir(join(config.folder, scratch.files(config.executorId)));
