/** The worker daemon: it offers a machine's cores to the master, starts executors and serves their files. */
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { FiresteelError, messageOf } from '../../core/errors.js';
import type { Logger } from '../daemon-log.js';
import { sweepScratch } from '../hosting/executor-host.js';
import type { Conversation, Ending } from '../transport/conversation.js';
import {
  ATTACH,
  FETCH_BLOCKS,
  JOIN,
  type Message,
  type TUNNEL,
  type WORKER_ORDER,
  type WORKER_REPORT,
} from '../transport/messages.js';
import { reachMaster } from '../transport/reach-master.js';
import { joinHostPort, RpcServer, type ListenOptions } from '../transport/server.js';
import { addressToAdvertise } from './advertise.js';
import { Applications } from './applications.js';
import { serveBlocks } from './block-server.js';
import { Programs } from './programs.js';

const DRAIN_CHECK_MS = 50;
const REJOIN_MS = 250;

export interface WorkerOptions extends ListenOptions {
  /** host:port. */
  readonly master: string;
  readonly cores: number;
  readonly memoryBytes: number;
  readonly scratchRoot: string;
  readonly advertiseHost?: string;
  /** The silence after which the master and this worker give each other up. */
  readonly timeoutMs: number;
  /** How long to look for the master at the start. Later, the worker looks for ever. */
  readonly patienceMs: number;
  readonly drainTimeoutMs: number;
}

type Membership = Conversation<typeof WORKER_ORDER, typeof WORKER_REPORT>;

export class WorkerDaemon {
  /** Rejects if the master turns the worker away later on. */
  membership: Promise<void> = Promise.resolve();
  private readonly id = `worker-${randomBytes(6).toString('hex')}`;
  private readonly server: RpcServer;
  private readonly applications: Applications;
  private readonly programs: Programs;
  private readonly stopping = new AbortController();
  private master: Membership | undefined;
  private address = '';
  private isDraining = false;

  constructor(
    private readonly options: WorkerOptions,
    private readonly log: Logger,
  ) {
    const report = (message: Message<typeof WORKER_REPORT>): void => void this.master?.send(message);
    this.applications = new Applications(options, log, report);
    this.programs = new Programs(options, log, report);
    this.server = new RpcServer(options, (peer, reason) => log.warn({ peer, reason }, 'call refused'));
    this.server.handle(FETCH_BLOCKS, (call) => serveBlocks(call, (id) => this.applications.folderOf(id)));
    this.server.handle(ATTACH, (tunnel) =>
      tunnel.listen({ onEnd: () => undefined, onMessage: (first) => this.attach(tunnel, first) }),
    );
  }

  /** Resolves to the advertised address, once the master has the worker. */
  async start(): Promise<string> {
    const { host, advertiseHost, master, scratchRoot, patienceMs } = this.options;
    try {
      sweepScratch(scratchRoot);
    } catch (error) {
      throw new FiresteelError(
        `Cannot use ${scratchRoot} for scratch files: ${messageOf(error)}. Choose another with --work-dir.`,
      );
    }
    const port = await this.server.listen();
    const call = await reachMaster(master, JOIN, { ...this.options, patienceMs });
    this.address = joinHostPort(advertiseHost ?? (await addressToAdvertise(host, master)), port);
    await new Promise<void>((resolve, reject) => void (this.membership = this.stayJoined(call, resolve)).catch(reject));
    return this.address;
  }

  /** Takes no more work, lets drivers finish what needs this worker, and stops. */
  async drain(): Promise<void> {
    this.isDraining = true;
    this.log.info('draining');
    this.master?.send({ kind: 'draining' });
    this.applications.drain();
    const deadline = performance.now() + this.options.drainTimeoutMs;
    const isInUse = (): boolean => this.applications.executors.length + this.programs.ids.length > 0;
    while (isInUse() && performance.now() < deadline && !this.stopping.signal.aborted) await sleep(DRAIN_CHECK_MS);
    await this.stop();
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.master?.close();
    await Promise.all([this.applications.endAll(), ...this.programs.ids.map((id) => this.programs.end(id))]);
    this.server.stop();
  }

  /** Executors talk to their drivers directly, so they work on while the master is away. */
  private async stayJoined(first: Membership, onRegistered: () => void): Promise<void> {
    const { signal } = this.stopping;
    for (let call = first; ;) {
      const { kind, reason } = await this.attend(call, onRegistered);
      if (signal.aborted) return;
      if (kind === 'refused') throw new FiresteelError(`The master turned this worker away: ${reason}.`);
      this.log.warn({ reason }, 'lost the master; looking for it again');
      try {
        await sleep(REJOIN_MS, undefined, { signal });
        call = await reachMaster(this.options.master, JOIN, { ...this.options, patienceMs: Infinity, signal });
      } catch (error) {
        if (signal.aborted) return;
        throw error;
      }
    }
  }

  private attend(master: Membership, onRegistered: () => void): Promise<Ending> {
    const { id: workerId, address, applications, programs } = this;
    const { cores, memoryBytes } = this.options;
    this.master = master;
    master.send({
      kind: 'register',
      workerId,
      address,
      cores,
      memoryBytes,
      executors: applications.executors,
      applicationIds: applications.ids,
      submissionIds: programs.ids,
    });
    if (this.isDraining) master.send({ kind: 'draining' });
    for (const exit of programs.unconfirmed.values()) master.send(exit);
    return new Promise((onEnd) =>
      master.listen({
        onEnd,
        onMessage: (order) => {
          if (order.kind !== 'registered') return this.obey(order);
          this.log.info(
            { workerId, address, cores, memoryBytes, master: `spark://${this.options.master}` },
            'registered',
          );
          onRegistered();
        },
      }),
    );
  }

  private obey(order: Exclude<Message<typeof WORKER_ORDER>, { kind: 'registered' }>): void {
    switch (order.kind) {
      case 'startExecutor': {
        const { applicationId, id, cores, memoryBytes, environment } = order;
        if (!this.isDraining)
          return this.applications.startExecutor({ applicationId, id, cores, memoryBytes }, this.address, environment);
        return void this.master?.send({
          kind: 'executorExited',
          applicationId,
          id,
          reason: 'the worker is shutting down',
          wasWorking: true,
        });
      }
      case 'endApplication':
        return this.applications.end(order.applicationId);
      case 'startProgram':
        return this.programs.start(order.submissionId, order.program, this.address);
      case 'endProgram':
        return void this.programs.end(order.submissionId);
    }
  }

  private attach(tunnel: Conversation<typeof TUNNEL, typeof TUNNEL>, first: Message<typeof TUNNEL>): void {
    if (first.kind !== 'open') return tunnel.reject('Malformed call: the first message must be `open`');
    if (first.workerId === this.id && this.applications.attach(tunnel, first.applicationId, first.executorId)) return;
    tunnel.reject('it has no such executor waiting');
  }
}
