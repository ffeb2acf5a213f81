import { MessageChannel, Worker } from 'node:worker_threads';
import { entryPoint } from '../core/installation.js';
import { codeOf } from '../core/errors.js';
import type { Answers } from '../core/link.js';
import { Outbox } from '../core/outbox.js';
import type { ErrorReport, TaskMetrics, TaskOutcome } from '../core/protocol.js';
import { MIB } from '../core/settings/units.js';
import { formatBytes } from '../core/text.js';
import { holdStill } from './addon-stop.js';
import type { ExecutorConfig } from './config.js';
import { reportOf } from './error-report.js';
import { Shield } from './shield.js';
import {
  Signal,
  type Answer,
  type FromThread,
  type HostCalls,
  type ThreadData,
  type ToThread,
} from './thread-protocol.js';

/** Operators pull from one another, so the stack grows with the length of a stage. */
const STACK_MIB = 128;

/** Large enough that a batch's objects die young; a larger one only spills out of the processor's cache. */
const YOUNG_GENERATION_MIB_MAX = 48;

/** Less than this may be part of a buffer that Node shares out. */
const MOVED_BYTES_MIN = MIB / 4;
const MESSAGE_HEADER_BYTES_MAX = 64;

export interface ThreadEvents {
  onCall: Answers<HostCalls>;
  onEnded(outcome: TaskOutcome, metrics: TaskMetrics): void;
  /** The thread is gone, and not because it was told to go. */
  onDied(error: ErrorReport): void;
}

/** The main thread's end of one task thread. */
export class TaskThread {
  private readonly worker: Worker;
  private readonly channel = new MessageChannel();
  private readonly signals = new Int32Array(new SharedArrayBuffer(Signal.Count * Int32Array.BYTES_PER_ELEMENT));
  private readonly outbox = new Outbox<ToThread>((messages) => this.worker.postMessage(messages));
  private isGone = false;
  private onClosed: ((failures: string[]) => void) | undefined;

  constructor(
    config: ExecutorConfig,
    private readonly events: ThreadEvents,
  ) {
    const heapMib = Math.floor(config.memoryBytes / config.cores / MIB);
    const workerData: ThreadData = { config, answers: this.channel.port2, signals: this.signals };
    this.worker = new Worker(entryPoint('task-thread'), {
      workerData,
      // `import()` in a shipped function uses a loader that Node still calls experimental.
      execArgv: ['--disable-warning=ExperimentalWarning'],
      transferList: [workerData.answers],
      resourceLimits: {
        maxOldGenerationSizeMb: heapMib,
        maxYoungGenerationSizeMb: Math.min(YOUNG_GENERATION_MIB_MAX, Math.ceil(heapMib / 5)),
        stackSizeMb: STACK_MIB,
      },
    });
    this.worker.on('message', (message: FromThread) => this.receive(message));
    this.worker.on('error', (error) => {
      const message = `It ran out of memory: a task may use ${formatBytes(heapMib * MIB)}. Raise --executor-memory, or hold less at once.`;
      this.die(
        codeOf(error) === 'ERR_WORKER_OUT_OF_MEMORY' ? { name: 'OutOfMemory', message, stack: '' } : reportOf(error),
      );
    });
    this.worker.on('exit', (code) =>
      this.die({
        name: 'Error',
        message: `A function called process.exit(${code}). Throw an error instead.`,
        stack: '',
      }),
    );
  }

  send(message: ToThread): void {
    this.outbox.add(message, message.type === 'release');
  }

  /** A busy thread sees the signal at its next call, and an idle one gets the message. */
  requestCollection(): void {
    Atomics.store(this.signals, Signal.Collect, 1);
    this.send({ type: 'collect' });
  }

  /** Stops the thread wherever it is, in an endless loop too. */
  async terminate(): Promise<void> {
    this.isGone = true;
    this.onClosed?.([]);
    await new Shield(this.signals).awaitDown();
    const hasAddon = Atomics.load(this.signals, Signal.HasAddon) === 1 && this.worker.threadId >= 0;
    if (!hasAddon || (await holdStill(this.worker.threadId, this.signals))) await this.worker.terminate();
  }

  /** Closes the thread's `perThread` values, and resolves to the messages of those that failed. */
  closeResources(): Promise<string[]> {
    this.send({ type: 'close' });
    return new Promise((resolve) => (this.onClosed = resolve));
  }

  private die(error: ErrorReport): void {
    if (this.isGone) return;
    this.isGone = true;
    this.events.onDied(error);
  }

  private receive(message: FromThread): void {
    if (this.isGone) return;
    if (message.type === 'ended') this.events.onEnded(message.outcome, message.metrics);
    else if (message.type === 'closed') this.onClosed?.(message.failures);
    else void this.answer(message.name, message.args);
  }

  private async answer(name: keyof HostCalls, args: unknown[]): Promise<void> {
    let answer: Answer;
    try {
      answer = { value: await Reflect.apply(this.events.onCall[name], undefined, args) };
    } catch (error) {
      answer = { error: reportOf(error) };
    }
    this.channel.port1.postMessage(answer, name === 'readFetch' && 'value' in answer ? ownMemory(answer.value) : []);
    Atomics.store(this.signals, Signal.Answered, 1);
    Atomics.notify(this.signals, Signal.Answered);
  }
}

/** A fetched chunk that has its memory to itself is moved to the thread, which saves two copies. */
function ownMemory(chunk: unknown): ArrayBuffer[] {
  if (!(chunk instanceof Uint8Array) || chunk.length < MOVED_BYTES_MIN) return [];
  const buffer = chunk.buffer as ArrayBuffer;
  return buffer.byteLength - chunk.length <= MESSAGE_HEADER_BYTES_MAX ? [buffer] : [];
}
