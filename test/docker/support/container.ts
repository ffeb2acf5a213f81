import { setTimeout as sleep } from 'node:timers/promises';
import type { Service } from './compose-file.js';
import type { Namespace } from './network.js';
import { start, type Running } from './processes.js';

const HEALTH_POLL_MS = 500;

export interface ContainerPlan {
  readonly name: string;
  readonly service: Service;
  readonly namespace: Namespace;
  readonly entrypoint: string[];
  /** The prefix that enters its network namespace and control groups. */
  readonly enter: string[];
  /** The prefix that runs a command in its file system, with its user, environment and volumes. */
  readonly inside: string[];
}

/** One container of a service, with what `docker start`, `exec`, `stop` and `kill` do to it. */
export class Container {
  readonly name: string;
  readonly address: string;
  readonly namespace: Namespace;
  main!: Running;

  constructor(private readonly plan: ContainerPlan) {
    this.name = plan.name;
    this.namespace = plan.namespace;
    this.address = plan.namespace.address;
  }

  start(command = this.plan.service.command ?? []) {
    return (this.main = this.exec(...this.plan.entrypoint, ...command));
  }

  exec(...command: string[]) {
    return start([...this.plan.inside, ...command], this.plan.enter);
  }

  async checkHealth() {
    const { test, timeout } = this.plan.service.healthcheck!;
    const check = this.exec(...test.slice(1));
    const timer = setTimeout(check.kill, timeout);
    return check.exited.finally(() => clearTimeout(timer));
  }

  /** Asks more often than Docker would, and gives up when Docker would. */
  async untilHealthy() {
    const { start_period, interval, retries } = this.plan.service.healthcheck!;
    const deadline = performance.now() + start_period + interval * retries;
    for (;;) {
      const { code, stderr } = await this.checkHealth();
      if (code === 0) return;
      if (!this.main.isRunning() || performance.now() > deadline) {
        throw new Error(`${this.name} is not healthy: ${stderr}\nIts log:\n${this.main.output.stderr}`);
      }
      await sleep(HEALTH_POLL_MS);
    }
  }

  /** The entry point and all under it, without buildah's own. */
  processes() {
    const all = this.main.descendants();
    const first = all.findIndex(({ name }) => name === this.plan.entrypoint[0]);
    if (first < 0) throw new Error(`${this.name} is not running. Its log:\n${this.main.output.stderr}`);
    return all.slice(first);
  }

  async stop() {
    process.kill(this.processes()[0].pid, 'SIGTERM');
    const timer = setTimeout(this.main.kill, this.plan.service.stop_grace_period);
    return this.main.exited.finally(() => clearTimeout(timer));
  }

  kill() {
    return this.main.kill();
  }
}
