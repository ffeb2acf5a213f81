/** One RPC, from either end: checked messages, heartbeats, backpressure, and exactly one ending. */
import type { Readable, Writable } from 'node:stream';
import { watchForSilence } from '../../core/silence.js';
import type { WireMessage } from './definitions.js';
import { CHUNK_BYTES, type Message, type Vocabulary } from './messages.js';

export interface Ending {
  /**
   * `closed`: one side hung up, or the connection broke. `silent`: the peer stopped answering.
   * `refused`: the peer will not accept this client, however often it tries.
   */
  readonly kind: 'closed' | 'silent' | 'refused';
  readonly reason: string;
}

export interface Listener<In> {
  onMessage(message: In): void;
  onEnd(ending: Ending): void;
}

/** `complaint` is set when the peer broke the protocol. `isGraceful` asks that what was sent still arrive. */
export type HangUp = (isGraceful: boolean, complaint?: string) => void;

export class Conversation<In extends Vocabulary, Out extends Vocabulary> {
  private listener: Listener<Message<In>> | undefined;
  /** What arrived before anyone listened. */
  private readonly early: Message<In>[] = [];
  private ending: Ending | undefined;
  private hasHeard = true;
  private readonly watch: { stop(): void };
  private readonly drainWaiters: (() => void)[] = [];

  /** The owner of `stream` passes on its messages to `receive` and its end to `end`. */
  constructor(
    private readonly stream: Readable & Writable,
    private readonly vocabulary: In,
    readonly timeoutMs: number,
    private readonly hangUp: HangUp,
  ) {
    stream.on('drain', () => this.wakeWriters());
    this.watch = watchForSilence(timeoutMs, {
      // While this side is not reading, it cannot tell.
      hasHeard: () => {
        const { hasHeard } = this;
        this.hasHeard = false;
        return hasHeard || stream.isPaused();
      },
      onBeat: () => void (stream.writableNeedDrain || stream.write({ heartbeat: {} })),
      onSilence: () => this.end({ kind: 'silent', reason: `it was silent for ${timeoutMs / 1000} s` }),
    });
  }

  get isOpen(): boolean {
    return this.ending === undefined;
  }

  listen(listener: Listener<Message<In>>): void {
    this.listener = listener;
    // One at a time, as a message may hand the conversation to another listener.
    while (this.listener === listener && this.early.length > 0) listener.onMessage(this.early.shift() as Message<In>);
    if (this.listener === listener && this.ending) listener.onEnd(this.ending);
  }

  /** The next message. Later ones are kept for `listen`. Rejects with the reason if the conversation ends first. */
  next(): Promise<Message<In>> {
    return new Promise((resolve, reject) =>
      this.listen({
        onMessage: (message) => {
          this.listener = undefined;
          resolve(message);
        },
        onEnd: ({ reason }) => reject(new Error(reason)),
      }),
    );
  }

  /** False asks the caller to wait for `drained` before it sends much more. */
  send({ kind, ...fields }: Message<Out>): boolean {
    return !this.isOpen || this.stream.write({ [kind]: fields });
  }

  /** Sends `bytes` as `data` messages of a bounded size. */
  sendBytes(bytes: Uint8Array): boolean {
    let hasRoom = true;
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
      hasRoom = this.send({ kind: 'data', bytes: bytes.subarray(at, at + CHUNK_BYTES) } as unknown as Message<Out>);
    }
    return hasRoom;
  }

  /** Resolves when there is room to send, or the conversation has ended. */
  drained(): Promise<void> {
    return new Promise((resolve) =>
      this.isOpen && this.stream.writableNeedDrain ? this.drainWaiters.push(resolve) : resolve(),
    );
  }

  pause(): void {
    this.stream.pause();
  }

  resume(): void {
    this.stream.resume();
  }

  /** Hangs up once what was sent has left. */
  close(): void {
    this.finish({ kind: 'closed', reason: 'this side closed the connection' }, true);
  }

  /** Hangs up and tells the peer what it did wrong. */
  reject(complaint: string): void {
    this.finish({ kind: 'closed', reason: complaint }, true, complaint);
  }

  end(ending: Ending): void {
    this.finish(ending, false);
  }

  receive(wire: WireMessage): void {
    this.hasHeard = true;
    const { kind = '' } = wire;
    if (!this.isOpen || kind === 'heartbeat') return;
    const parsed = Object.hasOwn(this.vocabulary, kind) ? this.vocabulary[kind].safeParse(wire[kind]) : undefined;
    if (!parsed?.success) {
      const issue = parsed?.error.issues[0];
      return this.reject(
        `Malformed message: ${issue ? `${[kind, ...issue.path].join('.')}: ${issue.message}` : 'it is of no known kind'}`,
      );
    }
    const message = { kind, ...parsed.data } as Message<In>;
    if (this.listener) this.listener.onMessage(message);
    else this.early.push(message);
  }

  private finish(ending: Ending, isGraceful: boolean, complaint?: string): void {
    if (this.ending) return;
    this.ending = ending;
    this.watch.stop();
    this.stream.resume();
    this.hangUp(isGraceful, complaint);
    this.wakeWriters();
    this.listener?.onEnd(ending);
  }

  private wakeWriters(): void {
    for (const wake of this.drainWaiters.splice(0)) wake();
  }
}
