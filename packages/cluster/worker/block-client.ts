/** Fetches blocks from other workers. Calls are kept open and used again, since a new one costs several round trips. */
import { getOrCreate, sum } from '../../core/collections.js';
import { messageOf } from '../../core/errors.js';
import type { Block } from '../../core/plan/operators.js';
import { WORKER_UNREACHABLE } from '../../executor/config.js';
import type { Security } from '../security.js';
import { dial } from '../transport/client.js';
import type { Conversation } from '../transport/conversation.js';
import { FETCH_BLOCKS, type FETCH_REPLY, type FETCH_REQUEST } from '../transport/messages.js';

const IDLE_CALLS_MAX = 64;

/** Beyond this many chunks that nobody has asked for yet, flow control holds the worker back. */
const CHUNKS_AHEAD_MAX = 8;

type Call = Conversation<typeof FETCH_REPLY, typeof FETCH_REQUEST>;

export class BlockClient {
  private readonly idle = new Map<string, Set<Call>>();
  private idleCount = 0;

  constructor(
    private readonly applicationId: string,
    private readonly security: Security,
  ) {}

  /** Starts at once, before the first chunk is asked for. */
  fetch(worker: string, blocks: readonly Block[], timeoutMs: number): Fetch {
    const idle = getOrCreate(this.idle, worker, () => new Set<Call>());
    const [reused] = idle;
    if (reused) this.idleCount -= Number(idle.delete(reused));
    const fetch = new Fetch(sum(blocks.map(({ length }) => length)), (call) => this.keep(call, idle));
    const request = { kind: 'fetch' as const, applicationId: this.applicationId, ranges: [...blocks] };
    (reused ? Promise.resolve(reused) : dial(worker, FETCH_BLOCKS, { security: this.security, timeoutMs })).then(
      (call) => (call.send(request), fetch.readFrom(call)),
      (error: unknown) => fetch.fail(messageOf(error), true),
    );
    return fetch;
  }

  private keep(call: Call, idle: Set<Call>): void {
    if (this.idleCount >= IDLE_CALLS_MAX) return call.close();
    this.idleCount++;
    idle.add(call);
    call.listen({ onMessage: () => call.close(), onEnd: () => (this.idleCount -= Number(idle.delete(call))) });
  }
}

class Fetch {
  private readonly chunks: Uint8Array[] = [];
  private call: Call | undefined;
  private error: Error | undefined;
  private wake = (): void => undefined;

  constructor(
    private missingBytes: number,
    private readonly onComplete: (call: Call) => void,
  ) {}

  readFrom(call: Call): void {
    if (this.error) return call.close();
    this.call = call;
    call.listen({
      onEnd: ({ reason }) => this.fail(reason, true),
      onMessage: (message) =>
        message.kind === 'data' ? this.receive(call, message.bytes) : this.fail(message.reason, false),
    });
  }

  fail(reason: string, isUnreachable: boolean): void {
    if (this.error || this.missingBytes <= 0) return;
    this.error = Object.assign(new Error(reason), { code: isUnreachable ? WORKER_UNREACHABLE : undefined });
    this.call?.end({ kind: 'closed', reason });
    this.wake();
  }

  async next(): Promise<IteratorResult<Uint8Array, undefined>> {
    while (this.chunks.length === 0 && this.missingBytes > 0) {
      if (this.error) throw this.error;
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
    this.call?.resume();
    const value = this.chunks.shift();
    return value ? { value, done: false } : { value: undefined, done: true };
  }

  return(): IteratorResult<Uint8Array, undefined> {
    this.fail('the fetch was abandoned', false);
    return { value: undefined, done: true };
  }

  private receive(call: Call, bytes: Uint8Array): void {
    this.chunks.push(bytes);
    this.missingBytes -= bytes.length;
    if (this.missingBytes <= 0) {
      this.call = undefined;
      this.onComplete(call);
    } else if (this.chunks.length >= CHUNKS_AHEAD_MAX) {
      call.pause();
    }
    this.wake();
  }
}
