/** Takes a CPU profile of each task thread. It works from the main thread, so a task that never yields is no hindrance. */
import { Session, type NodeWorker } from 'node:inspector';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ThreadProfile } from '../../core/protocol.js';

/** A thread that is stuck in native code cannot answer. */
const ANSWER_TIMEOUT_MS = 10_000;
const POLL_MS = 2;

const enum Request {
  Enable = 1,
  Start,
  Stop,
}

export class ThreadProfiler {
  private readonly session = new Session();
  /** The number of each thread, by the id of its inspector session. */
  private readonly threads = new Map<string, number>();
  private readonly waiting = new Map<string, (json: string | undefined) => void>();
  private threadsSeen = 0;
  private threadsStarted = 0;

  /** Threads that start later, in place of ones that were stopped, are profiled too. */
  constructor() {
    const { session } = this;
    session.connect();
    session.on('NodeWorker.attachedToWorker', ({ params: { sessionId } }) => {
      this.threads.set(sessionId, this.threadsSeen++);
      this.ask(sessionId, Request.Enable, 'Profiler.enable');
      this.ask(sessionId, Request.Start, 'Profiler.start');
    });
    session.on('NodeWorker.detachedFromWorker', ({ params: { sessionId } }) => {
      this.threads.delete(sessionId);
      this.waiting.get(sessionId)?.(undefined);
    });
    session.on('NodeWorker.receivedMessageFromWorker', ({ params }) => this.receive(params));
    session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
  }

  /** Resolves once `count` threads are being sampled. A task that began sooner could keep its thread from starting to. */
  async started(count: number): Promise<void> {
    const deadline = performance.now() + ANSWER_TIMEOUT_MS;
    while (this.threadsStarted < count && performance.now() < deadline) await sleep(POLL_MS);
  }

  async finish(): Promise<ThreadProfile[]> {
    const stopping = [...this.threads].map(async ([sessionId, thread]) => {
      const answer = new Promise<string | undefined>((resolve) => this.waiting.set(sessionId, resolve));
      this.ask(sessionId, Request.Stop, 'Profiler.stop');
      const json = await Promise.race([answer, sleep(ANSWER_TIMEOUT_MS, undefined)]);
      return json === undefined ? [] : [{ thread, json }];
    });
    return (await Promise.all(stopping)).flat();
  }

  private ask(sessionId: string, id: Request, method: string): void {
    this.session.post('NodeWorker.sendMessageToWorker', { sessionId, message: JSON.stringify({ id, method }) });
  }

  private receive({ sessionId, message }: NodeWorker.ReceivedMessageFromWorkerEventDataType): void {
    const { id, result } = JSON.parse(message) as { id?: Request; result?: { profile: unknown } };
    if (id === Request.Start) this.threadsStarted++;
    if (id === Request.Stop) this.waiting.get(sessionId)?.(result && JSON.stringify(result.profile));
  }
}
