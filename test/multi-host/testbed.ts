/** A master, three workers and a driver, each on a host of its own, and the faults that can be done to them. */
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { filesUnder, savedLines, tempFolder } from '../support/files.js';
import { eventually, FIRESTEEL, signalAll, start, type Running } from '../support/processes.js';
import { Network, type Host } from './network.js';

const RECORDS = 30_000;
const TIMEOUT = '1500ms';

export const JOBS = ['join', 'repartition', 'save'] as const;
export type Job = (typeof JOBS)[number];

/** Does its harm, and resolves to what undoes it. */
export type Fault = (testbed: Testbed, victim: WorkerHost) => Promise<() => unknown> | (() => unknown);

interface WorkerHost {
  readonly host: Host;
  readonly scratch: string;
  process: Running;
}

const shuffleFiles = ({ scratch }: WorkerHost) => filesUnder(scratch).filter(({ path }) => path.includes('/shuffle-'));

export const FAULTS = {
  'kill -9': (testbed, victim) => {
    victim.process.killTree();
    return () => testbed.startWorker(victim);
  },
  SIGSTOP: (_, victim) => {
    victim.process.killTree('SIGSTOP');
    return () => victim.process.killTree('SIGCONT');
  },
  'a partition that heals': (_, { host }) => {
    host.firewall();
    return () => host.heal();
  },
  'a master restart': async (testbed) => {
    testbed.master.kill('SIGKILL');
    await testbed.master.ended;
    return () => testbed.startMaster();
  },
  'deleted shuffle files': (_, victim) => {
    for (const { path } of shuffleFiles(victim)) rmSync(path, { force: true });
    return () => undefined;
  },
  'corrupted shuffle files': (_, victim) => {
    for (const { path } of shuffleFiles(victim)) {
      try {
        writeFileSync(
          path,
          readFileSync(path).map((byte, at) => (at % 199 === 50 ? byte ^ 4 : byte)),
          { flag: 'r+' },
        );
      } catch {
        // Its shuffle has just been cleaned up.
      }
    }
    return () => undefined;
  },
} satisfies Record<string, Fault>;

export class Testbed {
  readonly network = new Network();
  readonly masterHost = this.network.addHost('master');
  readonly driverHost = this.network.addHost('driver');
  readonly url = `spark://${this.masterHost.address}:7077`;
  readonly workers: WorkerHost[] = [];
  master!: Running;
  driver!: Running;
  private readonly stateFolder = tempFolder();
  private folder = '';
  private round = 0;

  /** `prelude` is a shell command that runs first, in the process's own view of the mounts. */
  firesteel(host: Host, args: string[], prelude = 'true') {
    const command = host.command('sh', '-c', `${prelude} && exec "$@"`, 'sh', process.execPath, FIRESTEEL, ...args);
    return start(command, { env: { FIRESTEEL_SECRET: 'a secret for the test hosts' } });
  }

  async start() {
    await this.startMaster();
    await Promise.all(['a', 'b', 'c'].map((name) => this.addWorker(name)));
  }

  async startMaster() {
    this.master = this.firesteel(this.masterHost, ['master', '--host', '0.0.0.0', '--state-dir', this.stateFolder]);
    await this.master.printed(/spark:/);
  }

  async addWorker(name: string, prelude?: (scratch: string) => string) {
    const worker = { host: this.network.addHost(name), scratch: tempFolder() } as WorkerHost;
    this.workers.push(worker);
    await this.startWorker(worker, prelude?.(worker.scratch));
    return worker;
  }

  async startWorker(worker: WorkerHost, prelude?: string) {
    const options = [
      '--host',
      '0.0.0.0',
      '--cores',
      '1',
      '--memory',
      '512m',
      '--work-dir',
      worker.scratch,
      '--timeout',
      TIMEOUT,
    ];
    worker.process = this.firesteel(worker.host, ['worker', this.url, ...options], prelude);
    await worker.process.printed(/:\d+\n/);
  }

  startDriver() {
    this.folder = tempFolder();
    this.round = 0;
    const options = [
      '--master',
      this.url,
      '-c',
      `spark.network.timeout=${TIMEOUT}`,
      '-c',
      'spark.excludeOnFailure.enabled=false',
    ];
    this.driver = this.firesteel(this.driverHost, [
      'submit',
      ...options,
      join(import.meta.dirname, 'driver-program.ts'),
      this.folder,
      String(RECORDS),
    ]);
  }

  async stopDriver() {
    this.signal('job', 'stop');
    expect((await this.driver.ended).code).toBe(0);
  }

  /**
   * Runs a job and checks its answer. The fault comes when tasks wait at the gate, and is undone after the job; or,
   * with `timing`, that long after the start and for that long. Resolves to the losses that the driver saw.
   */
  async runRound(job: Job, fault?: Fault, timing?: { afterMs: number; forMs: number; victim: number }) {
    const reached = (point: string) =>
      eventually(
        () => existsSync(join(this.folder, `${this.round}.${point}`)),
        `${job} to be ${point}\n${this.driver.output.stderr}`,
      );
    const result = () => this.driver.printed(new RegExp(`round ${this.round}: (.*)\n`));
    const before = new Set(this.workers.flatMap(shuffleFiles).map(({ path }) => path));
    this.signal('job', `${job} ${this.workers.length}`);
    if (timing) this.signal('go');
    await (timing ? reached('started').then(() => sleep(timing.afterMs)) : reached('waiting'));
    // The worker that holds the most of the job's last shuffle, which tasks have yet to read.
    const newest = (worker: WorkerHost) =>
      shuffleFiles(worker)
        .filter(({ path }) => !before.has(path))
        .map(({ path }) => Number(/shuffle-(\d+)/.exec(path)![1]));
    const last = Math.max(...this.workers.flatMap(newest));
    const share = (worker: WorkerHost) => newest(worker).filter((id) => id === last).length;
    const undo = await fault?.(
      this,
      timing ? this.workers[timing.victim] : this.workers.toSorted((a, b) => share(b) - share(a))[0],
    );
    this.signal('go');
    await (timing ? sleep(timing.forMs) : result());
    await undo?.();
    const { answer, losses } = JSON.parse((await result())[1]);
    this.checkAnswer(job, answer);
    this.round++;
    return losses as number;
  }

  async expectNothingLeft() {
    const daemons = [this.master.pid, ...this.workers.map(({ process }) => process.pid)].sort();
    const leftovers = () => ({
      processes: this.network.processes().sort(),
      files: this.workers.flatMap(({ scratch }) => readdirSync(scratch)),
    });
    await expect.poll(leftovers, { timeout: 30_000 }).toEqual({ processes: daemons, files: [] });
    expect(readdirSync(this.folder).filter((name) => name.includes('staging'))).toEqual([]);
  }

  async stop() {
    await eventually(
      () => (signalAll(this.network.processes(), 'SIGKILL'), this.network.processes().length === 0),
      'the hosts to empty',
    );
    this.network.remove();
  }

  private signal(kind: string, content = '') {
    writeFileSync(join(this.folder, 'draft'), content);
    renameSync(join(this.folder, 'draft'), join(this.folder, `${this.round}.${kind}`));
  }

  /** Against plain loops, which no fault can reach. */
  private checkAnswer(job: Job, answer: unknown) {
    const numbers = Array.from({ length: RECORDS }, (_, n) => n);
    if (job === 'repartition') return expect(answer).toEqual([RECORDS, RECORDS]);
    if (job === 'save') {
      expect(answer).toBeUndefined();
      const out = join(this.folder, `${this.round}.out`);
      expect(savedLines(out).join() === numbers.reverse().join(), 'no line is missing or doubled').toBe(true);
      return rmSync(out, { recursive: true });
    }
    const sums = new Array(1000).fill(0);
    for (const n of numbers) sums[n % 1000] += n;
    expect(answer).toBe(
      numbers
        .filter((n) => n % 2000 < 1000)
        .reduce((total, n) => total + (((n % 2000) + n + sums[n % 2000]) % 1009), 0),
    );
  }
}
