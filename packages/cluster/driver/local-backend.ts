/** `local[N]`: one executor process on a pipe. It is the executor that clusters run, with no port and no daemon. */
import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import type { Backend, BackendListener } from '../../core/driver/backend.js';
import { FiresteelError } from '../../core/errors.js';
import { FAILED_STARTS_MAX, MEMORY_PER_CORE_DEFAULT, MEMORY_PER_CORE_MIN } from '../../core/limits.js';
import type { Settings } from '../../core/settings/schema.js';
import { formatBytes } from '../../core/text.js';
import { ExecutorHost, type HostedExecutor } from '../hosting/executor-host.js';
import { availableMemory } from '../../core/machine/resources.js';

export class LocalBackend implements Backend {
  private readonly memoryBytes: number;
  private readonly host: ExecutorHost;
  private current: HostedExecutor | undefined;
  private started = 0;
  private failedStarts = 0;
  private isStopped = false;
  private readonly onExit = (): void => this.host.stopNow();

  constructor(
    private readonly cores: number,
    settings: Settings,
    private readonly environment: Readonly<Record<string, string>>,
  ) {
    const needed = cores * MEMORY_PER_CORE_MIN;
    this.memoryBytes =
      settings['spark.executor.memory'] ??
      Math.max(needed, Math.min(cores * MEMORY_PER_CORE_DEFAULT, availableMemory() / 2));
    if (this.memoryBytes < needed) {
      throw new FiresteelError(
        `${cores} task threads need at least ${formatBytes(needed)}. Raise --executor-memory, or use fewer, as in local[2].`,
      );
    }
    this.host = new ExecutorHost(resolve(settings['spark.local.dir'] ?? tmpdir()), undefined);
  }

  start(listener: BackendListener): Promise<{ applicationId: string; executorsToAwait: number }> {
    process.on('exit', this.onExit);
    this.startExecutor(listener);
    // The program builds its plan while the executor starts.
    return Promise.resolve({ applicationId: `local-${Date.now()}`, executorsToAwait: 0 });
  }

  discardExecutor(): void {
    this.current?.kill();
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await this.host.stop();
    process.off('exit', this.onExit);
  }

  private startExecutor(listener: BackendListener): void {
    const { cores, memoryBytes } = this;
    const id = String(this.started++);
    const executor = (this.current = this.host.start(
      { executorId: id, worker: 'local', cores, memoryBytes },
      this.environment,
    ));
    listener.executorOffered({ id, worker: 'local', cores, stream: executor.link });
    executor.link.once('data', () => (this.failedStarts = -1));
    void executor.exited.then((reason) => {
      if (this.isStopped) return;
      listener.executorLost(id, reason, true);
      if (++this.failedStarts < FAILED_STARTS_MAX) this.startExecutor(listener);
      else
        listener.failed(
          new FiresteelError(`The local executor failed to start ${FAILED_STARTS_MAX} times; the last time ${reason}.`),
        );
    });
  }
}
