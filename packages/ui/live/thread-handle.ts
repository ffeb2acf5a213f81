/** The main thread's end of the monitor's. It holds the process open only while an answer is awaited. */
import { MessageChannel, type Worker } from 'node:worker_threads';
import { FiresteelError, messageOf } from '../../core/errors.js';
import type { AppRecord } from '../status/records.js';
import { FeedWriter } from './feed.js';
import { takeThread } from './spare-thread.js';
import type { FromMonitor, MonitorData, MonitorFiles, ToMonitor } from './thread-protocol.js';

/** How long a program that calls `process.exit` is held up for its event log. */
const EXIT_WAIT_MS = 5000;

type Settle<T> = { resolve(value: T): void; reject(error: Error): void };

export class MonitorThread {
  /** The page's URL, or undefined if none was asked for. */
  readonly listening: Promise<string | undefined>;
  private readonly worker: Worker;
  private readonly feed: FeedWriter;
  private readonly isFinished = sharedFlag();
  private readonly questions = new Map<number, Settle<string>>();
  private readonly exited: Promise<void>;
  private opening: Settle<string> | undefined;
  private nextQuestion = 0;
  private isGone = false;

  constructor(
    options: Omit<MonitorData, 'feed' | 'isFinished'>,
    private readonly warn: (message: string) => void,
  ) {
    const { port1, port2 } = new MessageChannel();
    const isDue = sharedFlag();
    const data: MonitorData = { ...options, feed: { port: port2, isDue }, isFinished: this.isFinished };
    this.feed = new FeedWriter({ port: port1, isDue });
    this.worker = takeThread();
    this.worker.postMessage({ type: 'open', data } satisfies ToMonitor, [port2]);
    this.listening = new Promise((resolve, reject) =>
      options.page ? (this.opening = { resolve, reject }) : resolve(undefined),
    );
    this.exited = new Promise((resolve) => this.worker.on('exit', () => resolve(this.noteExit())));
    this.worker.on('message', (message: FromMonitor) => this.receive(message));
    this.worker.on('error', (error) => warn(`The page and the event log have stopped: ${messageOf(error)}`));
    this.holdIfAwaited();
  }

  write(record: AppRecord): void {
    if (!this.isGone) this.feed.write(record);
  }

  begin(files: MonitorFiles): void {
    this.send({ type: 'begin', files });
  }

  /** Resolves to the JSON of a path below the application's in the REST API. */
  ask(path: string): Promise<string> {
    return new Promise((resolve, reject) => {
      if (this.isGone) throw stopped();
      this.questions.set(this.nextQuestion, { resolve, reject });
      this.send({ type: 'ask', id: this.nextQuestion++, path });
      this.holdIfAwaited();
    });
  }

  /** Resolves once the port is closed, and if `hasFiles`, they are written. */
  async stop(hasFiles: boolean): Promise<void> {
    if (hasFiles) this.send({ type: 'finish' });
    else await this.worker.terminate();
    await this.exited;
  }

  /** For when this process is about to exit and cannot await. */
  finishNow(): void {
    this.send({ type: 'finish' });
    if (!this.isGone) Atomics.wait(this.isFinished, 0, 0, EXIT_WAIT_MS);
  }

  private receive(message: FromMonitor): void {
    switch (message.type) {
      case 'listening':
      case 'notListening':
        if (message.type === 'listening') this.opening?.resolve(message.url);
        else this.opening?.reject(new Error(message.reason));
        this.opening = undefined;
        return this.holdIfAwaited();
      case 'answer':
        this.questions.get(message.id)?.resolve(message.json);
        this.questions.delete(message.id);
        return this.holdIfAwaited();
      case 'warning':
        return this.warn(message.message);
      case 'finished':
        return void this.worker.terminate();
    }
  }

  private noteExit(): void {
    this.isGone = true;
    this.opening?.reject(new Error('its thread has ended'));
    for (const question of this.questions.values()) question.reject(stopped());
  }

  private holdIfAwaited(): void {
    if (this.opening || this.questions.size > 0) this.worker.ref();
    else this.worker.unref();
  }

  private send(message: ToMonitor): void {
    this.worker.postMessage(message);
  }
}

function sharedFlag(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
}

function stopped(): FiresteelError {
  return new FiresteelError(
    'The context has stopped, and its figures have gone with it. Ask for them before sc.stop().',
  );
}
