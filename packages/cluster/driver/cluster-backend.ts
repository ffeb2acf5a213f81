/** Executors from a master. The network thread does the talking; this turns its messages into streams. */
import { Duplex } from 'node:stream';
import { Worker } from 'node:worker_threads';
import type { Backend, BackendListener } from '../../core/driver/backend.js';
import { usageIntervalOf } from '../../core/driver/options.js';
import { entryPoint } from '../../core/installation.js';
import { FiresteelError } from '../../core/errors.js';
import type { Settings } from '../../core/settings/schema.js';
import type { Security } from '../security.js';
import type { ApplicationRequest, FromNetwork, Listing, ToNetwork } from './network-protocol.js';

/** A cluster to connect to, and how to shut it down if it is the application's own. */
export interface Cluster {
  readonly address: string;
  readonly security: Security;
  stop?(): Promise<void>;
}

export class ClusterBackend implements Backend {
  private readonly thread = new Worker(entryPoint('network-thread'), { execArgv: [] });
  private readonly streams = new Map<string, Duplex>();
  private cluster: Cluster | undefined;
  private onStopped = (): void => undefined;
  private hasEnded = false;

  constructor(
    private readonly listing: () => Promise<Listing>,
    private readonly settings: Settings,
    /** The environment variables that executors start with. */
    private readonly environment: () => Record<string, string>,
    private readonly findCluster: () => Promise<Cluster>,
  ) {}

  async start(listener: BackendListener): Promise<{ applicationId: string; executorsToAwait: number }> {
    this.thread.on('exit', () => ((this.hasEnded = true), this.onStopped()));
    this.cluster = await this.findCluster();
    this.send({ type: 'start', request: this.requestFor(this.cluster, await this.listing()) });
    return new Promise((resolve, reject) => {
      const fail = (error: Error): void => (reject(error), listener.failed(error));
      this.thread.on('error', fail).on('message', (message: FromNetwork) => {
        if (message.type === 'registered') resolve(message);
        else if (message.type === 'failed') fail(new FiresteelError(message.message));
        else this.receive(message, listener);
      });
      this.thread.unref();
    });
  }

  discardExecutor(executorId: string): void {
    this.send({ type: 'discard', executorId });
  }

  async stop(): Promise<void> {
    this.send({ type: 'stop' });
    if (!this.hasEnded) await new Promise<void>((resolve) => (this.onStopped = resolve));
    await Promise.all([this.thread.terminate(), this.cluster?.stop?.()]);
  }

  private requestFor({ address, security }: Cluster, listing: Listing): ApplicationRequest {
    const { settings } = this;
    return {
      master: address,
      listing,
      security,
      environment: this.environment(),
      demand: {
        executorCores: settings['spark.executor.cores'] ?? 0,
        executorMemoryBytes: settings['spark.executor.memory'] ?? 0,
        executorsMax: settings['spark.executor.instances'] ?? 0,
        coresMax: settings['spark.cores.max'] ?? 0,
      },
      timeoutMs: settings['spark.network.timeout'],
      connectTimeoutMs: settings['firesteel.master.connectTimeout'],
      alwaysRelay: settings['firesteel.driver.alwaysRelay'],
      usageIntervalMs: settings['firesteel.profile.dir'] === undefined ? undefined : usageIntervalOf(settings),
    };
  }

  private receive(message: Exclude<FromNetwork, { type: 'registered' | 'failed' }>, listener: BackendListener): void {
    switch (message.type) {
      case 'offered': {
        const { executorId: id, worker, cores } = message;
        return listener.executorOffered({ id, worker, cores, stream: this.openStream(id) });
      }
      case 'data':
        return void this.streams.get(message.executorId)?.push(Buffer.from(message.bytes.buffer));
      case 'draining':
        return listener.executorDraining(message.executorId);
      case 'executorLost':
        return listener.executorLost(message.executorId, message.reason, true);
      case 'workerLost':
        return listener.workerLost(message.worker, message.reason);
      case 'waiting':
        return listener.waiting(message.explanation);
      case 'usage':
        return listener.daemonReported(message.usage, message.time);
      case 'log':
        return listener.log(message.level, message.message);
      case 'stopped':
        return this.onStopped();
    }
  }

  private openStream(executorId: string): Duplex {
    const stream = new Duplex({
      read: () => undefined,
      writev: (chunks: { chunk: Buffer }[], done) => {
        const bytes = new Uint8Array(chunks.reduce((length, { chunk }) => length + chunk.length, 0));
        chunks.reduce((offset, { chunk }) => (bytes.set(chunk, offset), offset + chunk.length), 0);
        this.thread.postMessage({ type: 'write', executorId, bytes } satisfies ToNetwork, [bytes.buffer]);
        done();
      },
    });
    this.streams.set(executorId, stream);
    return stream.on('close', () => this.streams.delete(executorId));
  }

  private send(message: ToNetwork): void {
    this.thread.postMessage(message);
  }
}
