/** The applications that have executors or files on a worker, and the tunnels to their drivers. */
import { getOrCreate } from '../../core/collections.js';
import { messageOf } from '../../core/errors.js';
import type { Logger } from '../daemon-log.js';
import { ExecutorHost, type HostedExecutor } from '../hosting/executor-host.js';
import type { Security } from '../security.js';
import type { Conversation } from '../transport/conversation.js';
import type { ExecutorGrant, Message, TUNNEL, WORKER_REPORT } from '../transport/messages.js';
import { UsageReporter } from '../transport/usage-reporter.js';

/** An executor whose driver has not come for it by now is given back. */
const ATTACH_TIMEOUT_MS = 30_000;

type Tunnel = Conversation<typeof TUNNEL, typeof TUNNEL>;

interface Running {
  readonly grant: ExecutorGrant;
  readonly process: HostedExecutor;
  readonly attachTimer: NodeJS.Timeout;
  tunnel?: Tunnel;
  wasWorking: boolean;
}

export class Applications {
  private readonly hosts = new Map<string, ExecutorHost>();
  private readonly running = new Map<string, Running>();
  private readonly ending = new Set<Promise<void>>();

  constructor(
    private readonly options: { readonly scratchRoot: string; readonly security: Security },
    private readonly log: Logger,
    private readonly report: (message: Message<typeof WORKER_REPORT>) => void,
  ) {}

  get ids(): string[] {
    return [...this.hosts.keys()];
  }

  get executors(): ExecutorGrant[] {
    return [...this.running.values()].map(({ grant }) => grant);
  }

  folderOf(applicationId: string): string | undefined {
    return this.hosts.get(applicationId)?.folder;
  }

  startExecutor(grant: ExecutorGrant, address: string, environment: Readonly<Record<string, string>>): void {
    const { applicationId, id, cores, memoryBytes } = grant;
    const key = `${applicationId} ${id}`;
    if (this.running.has(key)) return;
    let process: HostedExecutor;
    try {
      const { scratchRoot, security } = this.options;
      const peers = {
        applicationId,
        security: { ...security, tls: security.tls && { ca: security.tls.ca, serverName: security.tls.serverName } },
      };
      const host = getOrCreate(this.hosts, applicationId, () => new ExecutorHost(scratchRoot, peers));
      process = host.start({ executorId: id, worker: address, cores, memoryBytes }, environment);
    } catch (error) {
      this.log.error({ applicationId, reason: messageOf(error) }, 'executor did not start');
      return this.report({ kind: 'executorExited', applicationId, id, reason: messageOf(error), wasWorking: false });
    }
    const running: Running = {
      grant,
      process,
      attachTimer: setTimeout(() => process.kill(), ATTACH_TIMEOUT_MS),
      wasWorking: false,
    };
    this.running.set(key, running);
    this.log.info({ applicationId, executorId: id, executorPid: process.pid, cores, memoryBytes }, 'executor started');
    this.report({ kind: 'executorStarted', applicationId, id });
    void process.exited.then((reason) => {
      clearTimeout(running.attachTimer);
      this.running.delete(key);
      running.tunnel?.send({ kind: 'exited', reason });
      running.tunnel?.close();
      this.log.info({ applicationId, executorId: id, reason }, 'executor ended');
      this.report({ kind: 'executorExited', applicationId, id, reason, wasWorking: running.wasWorking });
    });
  }

  /** Joins a tunnel to an executor's link, with backpressure both ways. Returns false if there is none to join. */
  attach(tunnel: Tunnel, applicationId: string, executorId: string): boolean {
    const running = this.running.get(`${applicationId} ${executorId}`);
    if (!running || running.tunnel) return false;
    const { link } = running.process;
    clearTimeout(running.attachTimer);
    running.tunnel = tunnel;
    tunnel.send({ kind: 'opened' });
    link.on('drain', () => tunnel.resume()).on('close', () => tunnel.resume());
    link.on('data', (bytes: Buffer) => {
      running.wasWorking = true;
      if (tunnel.sendBytes(bytes)) return;
      link.pause();
      void tunnel.drained().then(() => link.resume());
    });
    const usage = new UsageReporter(tunnel);
    tunnel.listen({
      onMessage: (message) => {
        if (message.kind === 'data' && link.writable && !link.write(message.bytes)) tunnel.pause();
        if (message.kind === 'watchUsage') usage.start(message.intervalMs);
      },
      onEnd: () => (usage.stop(), running.process.kill()),
    });
    return true;
  }

  /** Asks each driver to finish with its executors. */
  drain(): void {
    for (const { tunnel, process } of this.running.values()) {
      if (tunnel) tunnel.send({ kind: 'draining' });
      else process.kill();
    }
  }

  end(applicationId: string): void {
    const host = this.hosts.get(applicationId);
    if (!host) return;
    this.hosts.delete(applicationId);
    // Hung up with no `exited`, which tells a driver that still lives that the files are gone too.
    for (const { grant, tunnel } of this.running.values()) if (grant.applicationId === applicationId) tunnel?.close();
    const ending = host.stop().then(() => void this.ending.delete(ending));
    this.ending.add(ending);
    this.log.info({ applicationId }, 'application ended');
  }

  async endAll(): Promise<void> {
    for (const id of this.ids) this.end(id);
    await Promise.all(this.ending);
  }
}
