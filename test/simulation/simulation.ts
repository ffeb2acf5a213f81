/** The real scheduler and the real master, wired to simulated machines, with their invariants checked at each step. */
import type { MasterEvent } from '../../packages/cluster/master/machine-messages.js';
import { MasterMachine } from '../../packages/cluster/master/machine.js';
import { storedStateSchema } from '../../packages/cluster/master/records.js';
import type { DRIVER_NOTICE, Message, WORKER_ORDER, WORKER_REPORT } from '../../packages/cluster/transport/messages.js';
import { indices, sum } from '../../packages/core/collections.js';
import type { PlanNode } from '../../packages/core/plan/node.js';
import type { Instruction, SchedulerEvent } from '../../packages/core/scheduler/messages.js';
import { Scheduler } from '../../packages/core/scheduler/scheduler.js';
import { SimulatedExecutor, SimulatedWorker, type Surroundings } from './machines.js';
import { digestOf, Plans, type Data } from './plans.js';
import { check, Link, World } from './world.js';

const APP = 'app-0';
const GIB = 2 ** 30;
const DEMAND = { executorCores: 0, executorMemoryBytes: 0, executorsMax: 0, coresMax: 0 };

/** The master's calls keep their order, as one stream does. The scheduler has to cope even with reports that do not. */
const CONTROL_FAULTS = { loss: 0.01, duplication: 0.05, reordering: 0 };
const TUNNEL_FAULTS = { loss: 0.003, duplication: 0.05, reordering: 0.05 };

export class Simulation implements Surroundings {
  readonly world: World;
  readonly plans = new Plans();
  readonly scheduler: Scheduler;
  /** How often each kind of thing has happened, and the milliseconds spent in the scheduler. */
  runTimeMs = 10;
  readonly tally: Record<string, number> = {};
  schedulerMs = 0;
  private master = new MasterMachine(undefined, 0);
  private stored: string | undefined;
  private readonly workers = new Map<string, SimulatedWorker>();
  /** Who the master thinks is on the other end of each call. */
  private readonly calls = new Map<string, Link>();
  private driverLink: Link | undefined;
  private isDriverDone = false;
  private nextExecutor = 0;
  private readonly attached = new Map<string, { executor: SimulatedExecutor; busy: Set<number> }>();
  private readonly claimed = new Set<string>();
  private readonly jobs = new Map<number, { node: PlanNode; results: Data[] }>();
  private readonly accumulated = new Set<string>();
  private nextJobId = 0;

  constructor(seed: number, workerCount: number, isHostile: boolean) {
    const world = (this.world = new World(seed));
    world.isHostile = isHostile;
    // Retries are all but unlimited, so any job that fails shows a fault in the scheduler.
    this.scheduler = new Scheduler({
      taskFailuresMax: 1000,
      stageAttemptsMax: 1000,
      localityWaitMs: world.pick([0, 200]),
      fairPools: world.pick([undefined, new Map()]),
      exclusionMs: world.pick([undefined, 300]),
      speculation: isHostile ? world.pick([undefined, { quantile: 0.5, multiplier: 1.5 }]) : undefined,
      describe: ({ id }) => `node ${id}`,
      siteOf: () => 'nowhere',
      traceOf: ({ message }) => message,
    });
    for (let i = 0; i < workerCount; i++) this.addWorker();
    this.connectDriver(false);
    world.every(100, () => (this.tellScheduler({ type: 'tick' }), this.tellMaster({ type: 'tick' })));
    if (isHostile) world.every(40, () => world.strikes(0.5) && this.injectFault());
  }

  get executorCount(): number {
    return this.attached.size;
  }

  submit(node: PlanNode): void {
    const id = this.nextJobId++;
    this.jobs.set(id, { node, results: [] });
    this.tellScheduler({
      type: 'jobSubmitted',
      job: { id, node, partitions: indices(node.numPartitions), sink: { kind: 'count' }, pool: String(id % 2) },
    });
  }

  finishJobs(): void {
    this.world.isHostile = false;
    this.world.runUntil(() => this.jobs.size === 0, 600_000, 'every job ends once the faults do');
  }

  finishApplication(): void {
    this.world.runUntil(() => this.driverLink?.isBroken === false, 10_000, 'the driver finds the master');
    this.isDriverDone = true;
    this.driverLink?.send(() => this.tellMaster({ type: 'driverFinished', applicationId: APP }));
    const isIdle = (): boolean =>
      [...this.workers.values()].every(
        ({ isAlive, hasApplication, executors }) => !isAlive || (!hasApplication && executors.size === 0),
      ) && this.master.status().workers.every(({ coresUsed, memoryBytesUsed }) => coresUsed + memoryBytesUsed === 0);
    this.world.runUntil(isIdle, 120_000, 'every core and file is given back');
  }

  workerAt(address: string): SimulatedWorker | undefined {
    return this.workers.get(address);
  }

  cachedAnywhere(key: string, digest: number): Data | undefined {
    const copies = [...this.attached.values()].flatMap(
      ({ executor }) => (executor.isAlive && executor.cache.get(key)) || [],
    );
    return copies.find((data) => digestOf(data) === digest);
  }

  private count(what: string): void {
    this.tally[what] = (this.tally[what] ?? 0) + 1;
  }

  private injectFault(): void {
    const { world } = this;
    const worker = world.pick([...this.workers.values()].filter(({ isAlive }) => isAlive));
    const executor = world.pick([...worker.executors.values()]) as SimulatedExecutor | undefined;
    const faults: Record<string, () => void> = {
      workerCrash: () => this.crashWorker(worker),
      executorCrash: () => executor && this.endExecutor(executor),
      filesDeleted: () => worker.files.forEach((_, file) => world.random() < 0.5 && worker.files.delete(file)),
      eviction: () => executor?.evictOne(),
      masterRestart: () => this.restartMaster(),
      cancellation: () => world.random() < 0.2 && this.cancelAJob(),
    };
    const name = world.pick(Object.keys(faults));
    this.count(name);
    faults[name]();
  }

  private cancelAJob(): void {
    const [jobId] = this.jobs.keys();
    if (this.jobs.delete(jobId)) this.tellScheduler({ type: 'jobAbandoned', jobId });
  }

  private tellScheduler(event: SchedulerEvent): void {
    if (event.type === 'taskEnded') this.count(event.outcome.kind);
    const start = performance.now();
    const instructions = this.scheduler.handle(event, this.world.now);
    this.schedulerMs += performance.now() - start;
    for (const instruction of instructions) this.obeyScheduler(instruction);
  }

  private obeyScheduler(instruction: Instruction): void {
    switch (instruction.type) {
      case 'launch': {
        const target = this.attached.get(instruction.executorId);
        check(target !== undefined, 'tasks go only to executors that the driver has');
        const isAhead = target.busy.add(instruction.task.taskId).size > target.executor.cores;
        check(
          !isAhead || this.runTimeMs === 0,
          'an executor gets no more tasks than it has cores, unless they are brief',
        );
        if (isAhead) this.count('sentAhead');
        return target.executor.tunnel?.send(() => target.executor.launch(instruction));
      }
      case 'kill': {
        const executor = this.attached.get(instruction.executorId)?.executor;
        return executor?.tunnel?.send(() => executor.kill(instruction.taskId));
      }
      case 'keepResult': {
        const job = this.jobs.get(instruction.jobId);
        check(job !== undefined, 'results come only for jobs that are running');
        job.results[instruction.index] = instruction.value as Data;
        return;
      }
      case 'accumulate': {
        const partition = Buffer.from(instruction.updates[0][1]).toString();
        check(!this.accumulated.has(partition), 'accumulators count a partition once');
        return void this.accumulated.add(partition);
      }
      case 'endJob':
        check(instruction.failure === undefined, `no job fails: ${JSON.stringify(instruction.failure)}`);
        return this.checkAnswer(instruction.jobId);
      case 'announce':
        if (instruction.event.type === 'taskEnd')
          this.attached.get(instruction.event.executorId)?.busy.delete(instruction.event.taskId);
        return;
      case 'release':
        return;
    }
  }

  private checkAnswer(jobId: number): void {
    const job = this.jobs.get(jobId);
    check(job !== undefined, 'a job ends once');
    this.jobs.delete(jobId);
    this.count('answers');
    for (const partition of indices(job.node.numPartitions)) {
      check(
        job.results[partition]?.sum === this.plans.answer(job.node, partition).sum,
        'an answer is the fault-free one',
      );
    }
    const runs = new Set(job.results.flatMap((data) => data.runs));
    check(
      runs.size === new Set([...runs].map((run) => run.split('@')[0])).size,
      'an answer never mixes two runs of a partition',
    );
  }

  private tellMaster(event: MasterEvent): void {
    const instructions = this.master.handle(event, this.world.now);
    if (instructions.some(({ type }) => type === 'persist')) this.stored = JSON.stringify(this.master.stored());
    for (const instruction of instructions) {
      if (instruction.type === 'tellDriver') this.calls.get(APP)?.send(() => this.noticeToDriver(instruction.notice));
      if (instruction.type !== 'tellWorker') continue;
      const record = this.master.workers.get(instruction.workerId);
      check(
        record !== undefined && record.freeCores >= 0 && record.freeMemoryBytes >= 0,
        'the master grants no more than a worker has',
      );
      const worker = this.workers.get(record.address) as SimulatedWorker;
      this.calls.get(worker.id)?.send(() => this.orderToWorker(worker, instruction.order));
    }
  }

  private restartMaster(): void {
    const stored =
      this.stored !== undefined && this.world.random() < 0.7
        ? storedStateSchema.parse(JSON.parse(this.stored))
        : undefined;
    for (const call of this.calls.values()) call.cut();
    this.calls.clear();
    this.master = new MasterMachine(stored, this.world.now);
  }

  /** A call to the master. As in the daemon, the master passes over the end of one that has been superseded. */
  private call(id: string, lost: MasterEvent, reconnect: () => void, first: MasterEvent): Link {
    const onMasterEnd = (): void =>
      void (this.calls.get(id) === link && this.calls.delete(id) && this.tellMaster(lost));
    const link: Link = new Link(this.world, CONTROL_FAULTS, [onMasterEnd, reconnect]);
    link.send(() => this.calls.get(id) !== link && (this.calls.set(id, link), this.tellMaster(first)));
    return link;
  }

  private connectDriver(isReturning: boolean): void {
    if (this.isDriverDone) return;
    const lost = { type: 'driverLost', applicationId: APP, wasSilent: this.world.random() < 0.5 } as const;
    const register = {
      type: 'driverRegistered',
      applicationId: APP,
      name: '',
      user: '',
      pageUrl: '',
      demand: DEMAND,
      nextExecutor: this.nextExecutor,
      isReturning,
    } as const;
    this.driverLink = this.call(APP, lost, () => this.connectDriver(true), register);
  }

  private noticeToDriver(notice: Message<typeof DRIVER_NOTICE>): void {
    check(notice.kind === 'standing', 'the master never ends a healthy application');
    for (const { executorId, address, cores } of notice.grants) {
      const executor = this.claimed.has(executorId) ? undefined : this.workers.get(address)?.executors.get(executorId);
      if (!executor?.isAlive || executor.tunnel) continue;
      this.claimed.add(executorId);
      this.nextExecutor = Math.max(this.nextExecutor, Number(executorId) + 1);
      const tunnel = new Link(this.world, TUNNEL_FAULTS, [
        () => this.endExecutor(executor),
        () => this.loseWorker(executor),
      ]);
      executor.tunnel = tunnel;
      executor.report = (event) => tunnel.send(() => this.tellScheduler(event));
      this.attached.set(executorId, { executor, busy: new Set() });
      this.tellScheduler({
        type: 'executorAdded',
        executorId,
        worker: address,
        cores,
        memoryBytes: 0,
        cacheBytesMax: 0,
      });
    }
  }

  private loseWorker({ id, worker }: SimulatedExecutor): void {
    if (!this.attached.has(id)) return;
    for (const [otherId, { executor }] of this.attached)
      if (executor.worker === worker && this.attached.delete(otherId)) executor.tunnel?.cut();
    this.tellScheduler({ type: 'workerLost', worker: worker.address, reason: 'simulated' });
  }

  private addWorker(): void {
    const number = this.workers.size;
    const worker = new SimulatedWorker(`worker-${number}`, `host-${number}:1`, 1 + this.world.below(2));
    this.workers.set(worker.address, worker);
    this.connectWorker(worker);
  }

  private connectWorker(worker: SimulatedWorker): void {
    if (!worker.isAlive) return;
    const { id: workerId, address, cores } = worker;
    const executors = [...worker.executors.values()].map((executor) => ({
      applicationId: APP,
      id: executor.id,
      cores: executor.cores,
      memoryBytes: executor.cores * GIB,
    }));
    const applicationIds = worker.hasApplication ? [APP] : [];
    const report = {
      kind: 'register' as const,
      workerId,
      address,
      cores,
      memoryBytes: cores * GIB,
      executors,
      applicationIds,
      submissionIds: [],
    };
    worker.toMaster = this.call(workerId, { type: 'workerLost', workerId }, () => this.connectWorker(worker), {
      type: 'workerReported',
      workerId,
      report,
    });
  }

  private reportToMaster(worker: SimulatedWorker, report: Message<typeof WORKER_REPORT>): void {
    worker.toMaster?.send(() => this.tellMaster({ type: 'workerReported', workerId: worker.id, report }));
  }

  private orderToWorker(worker: SimulatedWorker, order: Message<typeof WORKER_ORDER>): void {
    if (order.kind === 'endApplication') {
      worker.hasApplication = false;
      worker.files.clear();
      for (const executor of worker.executors.values()) this.endExecutor(executor, false);
    }
    if (order.kind !== 'startExecutor' || worker.executors.has(order.id)) return;
    const executor = new SimulatedExecutor(order.id, order.cores, worker, this);
    worker.hasApplication = true;
    worker.executors.set(order.id, executor);
    check(
      sum([...worker.executors.values()].map(({ cores }) => cores)) <= worker.cores,
      'a worker runs no more executors than it has cores',
    );
    this.reportToMaster(worker, { kind: 'executorStarted', applicationId: APP, id: order.id });
    this.world.after(30_000, () => executor.tunnel || this.endExecutor(executor));
  }

  private endExecutor(executor: SimulatedExecutor, areFilesKept = true): void {
    const { id, worker, tunnel } = executor;
    if (!executor.isAlive || !worker.isAlive) return;
    executor.isAlive = false;
    worker.executors.delete(id);
    this.reportToMaster(worker, {
      kind: 'executorExited',
      applicationId: APP,
      id,
      reason: 'simulated',
      wasWorking: true,
    });
    if (!areFilesKept) return tunnel?.cut();
    tunnel?.send(
      () =>
        this.attached.delete(id) &&
        this.tellScheduler({ type: 'executorLost', executorId: id, reason: 'simulated', isTasksFault: true }),
    );
  }

  private crashWorker(worker: SimulatedWorker): void {
    worker.isAlive = false;
    worker.toMaster?.cut();
    for (const executor of worker.executors.values()) {
      executor.isAlive = false;
      executor.tunnel?.cut();
    }
    this.addWorker();
  }
}

/** One schedule: a few jobs on a random plan, under faults. An error names the seed that replays it. */
export function simulate(seed: number, tamper?: (simulation: Simulation) => void): Simulation {
  const simulation = new Simulation(seed, 3, true);
  const { world, plans } = simulation;
  try {
    tamper?.(simulation);
    const nodes = plans.random(world);
    for (let job = 0; job < 4; job++)
      world.after(world.below(900), () => simulation.submit(world.pick(nodes.slice(-3))));
    world.runUntil(() => world.now >= 1500, Infinity, '');
    simulation.finishJobs();
    simulation.finishApplication();
    return simulation;
  } catch (error) {
    throw new Error(`SEED=${seed}, at ${world.now} ms: ${(error as Error).message}`, { cause: error });
  }
}
