/** `local-cluster[workers,cores,MiB]`: real daemons on loopback, with a secret of their own, that end with the driver. */
import type { ChildProcess } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { FiresteelError } from '../../core/errors.js';
import { describeExit, sendSettings, signalGroup, spawnNode, unrefChild } from '../hosting/child.js';
import type { DaemonLaunch } from '../hosting/daemon-process.js';
import type { Cluster } from './cluster-backend.js';

const STOP_TIMEOUT_MS = 5000;

export interface LocalClusterOptions {
  readonly workers: number;
  readonly cores: number;
  readonly memoryBytes: number;
  readonly scratchRoot: string;
  readonly timeoutMs: number;
}

class Daemon {
  private readonly child: ChildProcess = spawnNode('daemon', { stdio: 'pipe' });
  private stderr = '';
  private readonly exited = new Promise<string>((resolve) =>
    this.child
      .on('error', (error) => resolve(error.message))
      .on('close', (code, signal) => resolve(describeExit(code, signal))),
  );

  constructor() {
    this.child.stderr?.on('data', (text: Buffer) => (this.stderr = (this.stderr + text.toString()).slice(-2000)));
    unrefChild(this.child);
  }

  /** Resolves to its address. */
  start(launch: DaemonLaunch): Promise<string> {
    sendSettings(this.child, launch);
    return new Promise((resolve, reject) => {
      this.child.stdout?.once('data', (address: Buffer) => resolve(address.toString().trim()));
      void this.exited.then((exit) =>
        reject(new FiresteelError(`The local ${launch.role} did not start: ${exit}. ${this.stderr.trim()}`)),
      );
    });
  }

  async stop(): Promise<void> {
    this.child.stdin?.end();
    const timer = setTimeout(() => signalGroup(this.child, 'SIGKILL'), STOP_TIMEOUT_MS);
    await this.exited;
    clearTimeout(timer);
  }
}

export async function startLocalCluster({ workers: count, ...worker }: LocalClusterOptions): Promise<Cluster> {
  const security = { secret: randomBytes(32).toString('hex') };
  const listen = { host: '127.0.0.1', port: 0, security, insecure: false };
  // All at once, so that the workers load their code while the master starts.
  const [master, ...workers] = Array.from({ length: count + 1 }, () => new Daemon());
  const stop = async (): Promise<void> => void (await Promise.all([master, ...workers].map((daemon) => daemon.stop())));
  try {
    const address = await master.start({ role: 'master', options: listen });
    const options = { ...listen, ...worker, master: address, patienceMs: 30_000, drainTimeoutMs: 0 };
    await Promise.all(workers.map((daemon) => daemon.start({ role: 'worker', options })));
    return { address, security, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
