import { readdirSync } from 'node:fs';
import { tempFolder } from './files.js';
import { descendantsOf, eventually, firesteel, type Running } from './processes.js';

export interface Worker {
  process: Running;
  address: string;
  scratch: string;
}

/** Daemons started with the real commands, on loopback. */
export class Cluster {
  url = '';
  master!: Running;
  readonly workers: Worker[] = [];
  readonly stateFolder = tempFolder();
  private readonly started: Running[] = [];

  constructor(readonly env: Record<string, string> = {}) {}

  static async start(workers: number, env?: Record<string, string>) {
    const cluster = new Cluster(env);
    await cluster.startMaster();
    await Promise.all(Array.from({ length: workers }, () => cluster.addWorker()));
    return cluster;
  }

  /** A restart takes the same port. */
  async startMaster(args = ['--state-dir', this.stateFolder]) {
    this.master = this.run(['master', '--port', this.url.split(':')[2] ?? '0', ...args]);
    [, this.url] = await this.master.printed(/^(spark:\S+)\n/);
  }

  async addWorker(args = ['--cores', '1', '--memory', '1g']) {
    const scratch = tempFolder();
    const process = this.run(['worker', this.url, '--work-dir', scratch, ...args]);
    const worker = { process, scratch, address: (await process.printed(/^(\S+)\n/))[1] };
    this.workers.push(worker);
    return worker;
  }

  run(args: string[], options: { cwd?: string; env?: Record<string, string> } = {}) {
    const process = firesteel(args, { ...options, env: { ...this.env, ...options.env } });
    this.started.push(process);
    return process;
  }

  submit(args: string[], options?: { cwd?: string; env?: Record<string, string> }) {
    return this.run(['submit', '--master', this.url, ...args], options);
  }

  async status() {
    return JSON.parse((await this.run(['status', '--master', this.url, '--json']).ended).stdout);
  }

  /** Resolves once no core, process or scratch folder is in use. */
  async becomesIdle() {
    const isClean = ({ process, scratch }: Worker) =>
      descendantsOf(process.pid).length === 0 && readdirSync(scratch).every((name) => name.endsWith('.log'));
    await eventually(() => this.workers.every(isClean), 'executors and scratch files to go');
    await eventually(
      async () => (await this.status()).workers.every(({ coresUsed }) => coresUsed === 0),
      'cores to be free',
    );
  }

  async stop() {
    for (const process of this.started) process.killTree();
    await Promise.all(this.started.map(({ ended }) => ended));
  }
}
