/** The master daemon: it turns calls into the machine's events, and the machine's instructions into messages. */
import { FiresteelError, messageOf } from '../../core/errors.js';
import { formatBytes } from '../../core/text.js';
import type { Logger } from '../daemon-log.js';
import type { Conversation } from '../transport/conversation.js';
import { ADMINISTER, JOIN, RELAY, RUN, type ClusterStatus, type Message, type Method } from '../transport/messages.js';
import { joinHostPort, RpcServer, type ListenOptions } from '../transport/server.js';
import { UsageReporter } from '../transport/usage-reporter.js';
import type { MasterEvent } from './machine-messages.js';
import { MasterMachine } from './machine.js';
import { relay } from './relay.js';
import { StateFile } from './state-file.js';

const TICK_MS = 250;
const WORKERS_MAX = 10_000;
const ACTIVE_MAX = 1000;

export interface MasterOptions extends ListenOptions {
  /** Without it, a restarted master learns of applications from their drivers, and forgets submitted programs. */
  readonly stateFolder?: string;
}

type Served<M extends Method> = Conversation<M['up'], M['down']>;

export class MasterDaemon {
  private readonly machine: MasterMachine;
  private readonly stateFile: StateFile | undefined;
  private readonly server: RpcServer;
  private readonly workers = new Map<string, Served<typeof JOIN>>();
  private readonly drivers = new Map<string, Served<typeof RUN>>();
  private readonly reporters = new WeakMap<Served<typeof RUN>, UsageReporter>();
  private ticker: NodeJS.Timeout | undefined;

  constructor(
    private readonly options: MasterOptions,
    private readonly log: Logger,
  ) {
    this.stateFile = options.stateFolder === undefined ? undefined : new StateFile(options.stateFolder);
    this.machine = new MasterMachine(this.stateFile?.load(), now());
    this.server = new RpcServer(options, (peer, reason) => log.warn({ peer, reason }, 'call refused'));
    this.server.handle(JOIN, (call) => this.serveWorker(call));
    this.server.handle(RUN, (call) => this.serveDriver(call));
    this.server.handle(
      RELAY,
      (call) => void relay(call, (id) => this.machine.workers.get(id)?.address, options.security),
    );
    this.server.handle(ADMINISTER, (call) =>
      call.listen({
        onEnd: () => undefined,
        onMessage: (request) => (call.send(this.administer(request)), call.close()),
      }),
    );
  }

  /** Resolves to the address that it listens on. */
  async start(): Promise<string> {
    const address = joinHostPort(this.options.host, await this.server.listen());
    try {
      this.stateFile?.save(this.machine.stored());
    } catch (error) {
      throw new FiresteelError(`Cannot write the master's state: ${messageOf(error)}. Choose another --state-dir.`);
    }
    this.ticker = setInterval(() => this.dispatch({ type: 'tick' }), TICK_MS);
    this.log.info({ url: `spark://${address}`, recovered: this.machine.applications.size }, 'listening');
    return address;
  }

  /** Applications are not ended: they go on, and find the master again when it is back. */
  stop(): void {
    clearInterval(this.ticker);
    this.workers.clear();
    this.drivers.clear();
    this.server.stop();
  }

  status(): ClusterStatus {
    return this.machine.status();
  }

  private dispatch(event: MasterEvent): void {
    const instructions = this.machine.handle(event, now());
    if (instructions.some(({ type }) => type === 'persist')) this.persist();
    for (const instruction of instructions) {
      if (instruction.type === 'tellWorker') this.workers.get(instruction.workerId)?.send(instruction.order);
      if (instruction.type === 'tellDriver') this.tellDriver(instruction.applicationId, instruction.notice);
      if (instruction.type === 'log') this.log.info(instruction.fields, instruction.message);
    }
  }

  private tellDriver(applicationId: string, notice: Message<typeof RUN.down>): void {
    const call = this.drivers.get(applicationId);
    call?.send(notice);
    // A driver that has been ended may be slow to hang up.
    if (call && notice.kind === 'ended') this.reporters.get(call)?.stop();
  }

  private persist(): void {
    try {
      this.stateFile?.save(this.machine.stored());
    } catch (error) {
      this.log.error(
        { reason: messageOf(error) },
        'cannot save the state; a restart would lose what changes from here on',
      );
    }
  }

  private serveWorker(call: Served<typeof JOIN>): void {
    let workerId: string | undefined;
    call.listen({
      onMessage: (report) => {
        if ((report.kind === 'register') !== (workerId === undefined))
          return call.reject('Malformed call: `register` must come first, and once');
        if (report.kind === 'register' && this.workers.size >= WORKERS_MAX)
          return call.reject(`it has ${WORKERS_MAX} workers, which is the limit`);
        if (report.kind === 'register') supersede(this.workers, (workerId = report.workerId), call);
        this.dispatch({ type: 'workerReported', workerId: workerId as string, report });
      },
      onEnd: ({ reason }) => {
        if (workerId === undefined || this.workers.get(workerId) !== call) return;
        this.workers.delete(workerId);
        this.log.warn({ workerId, reason }, 'worker lost');
        this.dispatch({ type: 'workerLost', workerId });
      },
    });
  }

  private serveDriver(call: Served<typeof RUN>): void {
    let applicationId: string | undefined;
    const usage = new UsageReporter(call);
    this.reporters.set(call, usage);
    call.listen({
      onMessage: (request) => {
        if (request.kind === 'finish' && applicationId !== undefined) {
          this.dispatch({ type: 'driverFinished', applicationId });
          return call.close();
        }
        if (request.kind === 'watchUsage' && applicationId !== undefined) return usage.start(request.intervalMs);
        if (request.kind !== 'register' || applicationId !== undefined)
          return call.reject('Malformed call: `register` must come first, and once');
        const isReturning = request.applicationId !== '';
        if (!this.machine.applications.has(request.applicationId) && this.machine.applications.size >= ACTIVE_MAX) {
          return call.reject(`it has ${ACTIVE_MAX} applications, which is the limit. Wait for some to end`);
        }
        applicationId = isReturning ? request.applicationId : this.machine.newId('app', now());
        supersede(this.drivers, applicationId, call);
        const { name, user, pageUrl, environment, demand, nextExecutor } = request;
        this.dispatch({
          type: 'driverRegistered',
          applicationId,
          name: name.slice(0, 200),
          user: user.slice(0, 200),
          pageUrl,
          environment,
          demand,
          nextExecutor,
          isReturning,
        });
      },
      onEnd: ({ kind }) => {
        usage.stop();
        if (applicationId === undefined || this.drivers.get(applicationId) !== call) return;
        this.drivers.delete(applicationId);
        this.dispatch({ type: 'driverLost', applicationId, wasSilent: kind === 'silent' });
      },
    });
  }

  private administer(request: Message<typeof ADMINISTER.up>): Message<typeof ADMINISTER.down> {
    const { machine } = this;
    const { active } = machine.submissions;
    if (request.kind === 'status') return { kind: 'status', ...machine.status() };
    if (request.kind === 'kill') {
      const { id } = request;
      if (!machine.applications.has(id) && !active.some((submission) => submission.id === id)) {
        return {
          kind: 'refused',
          reason: `Nothing with the id ${id} is running or waiting. \`firesteel status\` lists the ids.`,
        };
      }
      this.dispatch({ type: 'killed', id });
      return { kind: 'done', id };
    }
    const { kind: _, ...program } = request;
    const workers = [...machine.workers.values()];
    if (active.length >= ACTIVE_MAX)
      return { kind: 'refused', reason: `${ACTIVE_MAX} programs are running or waiting, which is the limit.` };
    if (workers.length > 0 && workers.every(({ memoryBytes }) => memoryBytes < program.memoryBytes)) {
      return {
        kind: 'refused',
        reason: `No worker has the ${formatBytes(program.memoryBytes)} that the driver asks for. Lower --driver-memory.`,
      };
    }
    const submissionId = machine.newId('driver', now());
    this.dispatch({ type: 'submitted', submissionId, program });
    return { kind: 'done', id: submissionId };
  }
}

/** A peer that comes back may do so before its old call is seen to be dead. */
function supersede<Call extends { close(): void }>(calls: Map<string, Call>, id: string, call: Call): void {
  const old = calls.get(id);
  calls.set(id, call);
  old?.close();
}

/** The wall clock at the start, moved on by one that never jumps. */
function now(): number {
  return Math.floor(performance.timeOrigin + performance.now());
}
