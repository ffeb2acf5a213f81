/** An application's connections: one call to the master, and a tunnel to each executor. It only dials out. */
import { setTimeout as sleep } from 'node:timers/promises';
import { RemoteClock } from '../../core/driver/announcer.js';
import { messageOf } from '../../core/errors.js';
import { dial } from '../transport/client.js';
import type { Conversation, Ending } from '../transport/conversation.js';
import {
  ATTACH,
  RELAY,
  RUN,
  type DRIVER_NOTICE,
  type DRIVER_REQUEST,
  type Fields,
  type TUNNEL,
  type USAGE_REPORT,
} from '../transport/messages.js';
import { reachMaster } from '../transport/reach-master.js';
import type { ApplicationRequest, FromNetwork } from './network-protocol.js';

/** A worker that has not answered by now is tried through the master. */
const DIRECT_TIMEOUT_MS = 1500;
const REATTACH_MS = 1000;
const GOODBYE_TIMEOUT_MS = 1000;

type Standing = Fields<typeof DRIVER_NOTICE, 'standing'>;
type Grant = Standing['grants'][number];
type Tunnel = Conversation<typeof TUNNEL, typeof TUNNEL>;
type Usage = Fields<typeof USAGE_REPORT, 'usage'>;

export class ClusterClient {
  private master: Conversation<typeof DRIVER_NOTICE, typeof DRIVER_REQUEST> | undefined;
  private standing: Standing | undefined;
  private readonly tunnels = new Map<string, { tunnel: Tunnel; address: string; isWatched: boolean }>();
  /** An executor is attached at most once: its link cannot be resumed. */
  private readonly claimed = new Set<string>();
  private nextExecutor = 0;
  private readonly stopping = new AbortController();
  private attending: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly request: ApplicationRequest,
    private readonly post: (message: FromNetwork) => void,
  ) {}

  /** Stays registered until stopped. Running jobs need only their tunnels, so they go on while the master is away. */
  async run(): Promise<void> {
    const { master, connectTimeoutMs } = this.request;
    const { signal } = this.stopping;
    try {
      while (!signal.aborted) {
        const patienceMs = this.standing ? Infinity : connectTimeoutMs;
        this.master = await reachMaster(master, RUN, { ...this.request, patienceMs, signal });
        if (signal.aborted) return this.master.close();
        const { kind, reason } = await (this.attending = this.attend(this.master));
        if (signal.aborted) return;
        if (kind === 'refused' || !this.standing)
          throw new Error(`The master at spark://${master} did not take the application: ${reason}.`);
        this.post({
          type: 'log',
          level: 'warn',
          message: `Lost the master: ${reason}. Jobs go on while it is sought again.`,
        });
        this.post({ type: 'waiting', explanation: `The master at spark://${master} cannot be reached.` });
      }
    } catch (error) {
      if (!signal.aborted) this.post({ type: 'failed', message: messageOf(error) });
    }
  }

  write(executorId: string, bytes: Uint8Array): void {
    this.tunnels.get(executorId)?.tunnel.sendBytes(bytes);
  }

  discard(executorId: string): void {
    const entry = this.tunnels.get(executorId);
    this.tunnels.delete(executorId);
    entry?.tunnel.end({ kind: 'closed', reason: 'discarded' });
    if (entry?.isWatched) this.watchWorker(entry.address);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    // The master answers by hanging up. Tunnels close after that, or it would replace their executors.
    this.master?.send({ kind: 'finish' });
    await Promise.race([this.attending, sleep(GOODBYE_TIMEOUT_MS)]);
    for (const executorId of this.tunnels.keys()) this.discard(executorId);
  }

  private attend(master: NonNullable<ClusterClient['master']>): Promise<Ending> {
    const { listing, demand, environment, usageIntervalMs } = this.request;
    master.send({
      kind: 'register',
      ...listing,
      demand,
      environment,
      applicationId: this.standing?.applicationId ?? '',
      nextExecutor: this.nextExecutor,
    });
    if (usageIntervalMs !== undefined) master.send({ kind: 'watchUsage', intervalMs: usageIntervalMs });
    const onUsage = this.usageReceiver(undefined);
    return new Promise((onEnd) =>
      master.listen({
        onEnd,
        onMessage: (message) => {
          if (message.kind === 'standing') return this.update(message);
          if (message.kind === 'usage') return onUsage(message);
          this.stopping.abort();
          this.post({ type: 'failed', message: message.reason });
        },
      }),
    );
  }

  private update(standing: Standing): void {
    const { applicationId, grants, starting, explanation } = standing;
    if (!this.standing) this.post({ type: 'registered', applicationId, executorsToAwait: grants.length + starting });
    this.standing = standing;
    this.post({ type: 'waiting', explanation });
    for (const grant of grants) {
      if (this.claimed.has(grant.executorId)) continue;
      this.claimed.add(grant.executorId);
      this.nextExecutor = Math.max(this.nextExecutor, Number(grant.executorId) + 1);
      void this.attach(applicationId, grant);
    }
  }

  private async attach(applicationId: string, grant: Grant): Promise<void> {
    const { executorId, address } = grant;
    while (!this.stopping.signal.aborted && this.standing?.grants.some((other) => other.executorId === executorId)) {
      try {
        const direct = this.request.alwaysRelay
          ? undefined
          : await this.open(applicationId, grant, false).catch(() => undefined);
        return this.use(direct ?? (await this.open(applicationId, grant, true)), grant);
      } catch (error) {
        this.post({
          type: 'waiting',
          explanation: `Neither the driver nor the master can reach worker ${address}: ${messageOf(error)}. Check its --advertise-host.`,
        });
        await sleep(REATTACH_MS);
      }
    }
  }

  private async open(
    applicationId: string,
    { executorId, workerId, address }: Grant,
    isRelayed: boolean,
  ): Promise<Tunnel> {
    const tunnel = isRelayed
      ? await dial(this.request.master, RELAY, { ...this.request, connectTimeoutMs: undefined })
      : await dial(address, ATTACH, { ...this.request, connectTimeoutMs: DIRECT_TIMEOUT_MS });
    tunnel.send({ kind: 'open', workerId, applicationId, executorId });
    await tunnel.next();
    if (isRelayed) this.post({ type: 'log', level: 'info', message: `The master relays to worker ${address}.` });
    return tunnel;
  }

  private use(tunnel: Tunnel, { executorId, address, cores }: Grant): void {
    if (this.stopping.signal.aborted) return tunnel.close();
    this.tunnels.set(executorId, { tunnel, address, isWatched: false });
    this.post({ type: 'offered', executorId, worker: address, cores });
    this.watchWorker(address);
    const onUsage = this.usageReceiver(address);
    tunnel.listen({
      onMessage: (message) => {
        if (message.kind === 'data') this.post({ type: 'data', executorId, bytes: message.bytes });
        if (message.kind === 'draining') this.post({ type: 'draining', executorId });
        if (message.kind === 'usage') onUsage(message);
        if (message.kind !== 'exited') return;
        this.discard(executorId);
        this.post({ type: 'executorLost', executorId, reason: message.reason });
      },
      onEnd: ({ reason }) => {
        if (!this.tunnels.has(executorId)) return;
        for (const [id, other] of this.tunnels) if (other.address === address) this.discard(id);
        this.post({ type: 'workerLost', worker: address, reason: `worker ${address} is gone: ${reason}` });
      },
    });
  }

  /** A worker reports on one of its tunnels, which reach it through the relay too, and outlast the master. */
  private watchWorker(address: string): void {
    const { usageIntervalMs: intervalMs } = this.request;
    if (intervalMs === undefined || this.stopping.signal.aborted) return;
    const entries = [...this.tunnels.values()].filter((entry) => entry.address === address);
    if (entries.length === 0 || entries.some(({ isWatched }) => isWatched)) return;
    entries[0].isWatched = true;
    entries[0].tunnel.send({ kind: 'watchUsage', intervalMs });
  }

  /** One for each call, as the next may be to a daemon that has restarted. */
  private usageReceiver(worker: string | undefined): (usage: Usage) => void {
    const clock = new RemoteClock();
    let isFirst = true;
    return ({ uptimeMs, residentBytes, cpuTimeMs }) => {
      this.post({ type: 'usage', usage: { worker, isFirst, residentBytes, cpuTimeMs }, time: clock.timeAt(uptimeMs) });
      isFirst = false;
    };
  }
}
