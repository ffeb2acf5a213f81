/** Messages and calls over a stream of bytes: a pipe to a local executor, or a tunnel through its worker. */
import type { Duplex } from 'node:stream';
import { Packr } from 'msgpackr';
import { FiresteelError, messageOf } from './errors.js';
import { Outbox } from './outbox.js';

const LENGTH_BYTES = 4;

/** Bytes of this length follow their message as they are, which saves a copy at each end and the garbage of both. */
const PAYLOAD_BYTES_MIN = 64 * 1024;

/** How far into a message they are looked for. A task's result is at `outcome.value`. */
const PAYLOAD_DEPTH_MAX = 2;

type Methods<Calls> = { [Name in keyof Calls]: (...args: never[]) => unknown };

export type Answers<Calls extends Methods<Calls>> = {
  [Name in keyof Calls]: (
    ...args: Parameters<Calls[Name]>
  ) => ReturnType<Calls[Name]> | Promise<ReturnType<Calls[Name]>>;
};

type Envelope =
  | { readonly type: 'call'; readonly id: number; readonly name: string; readonly args: unknown[] }
  | { readonly type: 'answer'; readonly id: number; readonly value?: unknown; readonly error?: string };

/** A message without its payload, which is the next `length` bytes of the stream and belongs at `path`. */
interface Carrier {
  readonly type: 'carrier';
  readonly message: object;
  readonly path: readonly string[];
  readonly length: number;
}

export interface LinkHandlers<In, Served extends Methods<Served>> {
  onMessage(message: In): void;
  /** Called once, however the stream ended. */
  onClose(reason: string): void;
  readonly answers: Answers<Served>;
}

export class Link<In extends { type: string }, Out, Asked extends Methods<Asked>, Served extends Methods<Served>> {
  // Buffers are copied out of the message, or each would drag all of it along to a task thread.
  private readonly packr = new Packr({ useRecords: false, copyBuffers: true });
  private readonly calls = new Map<number, { resolve(value: never): void; reject(error: Error): void }>();
  private readonly outbox = new Outbox<Uint8Array>((parts) => this.write(parts));
  private received: Buffer[] = [];
  private receivedBytes = 0;
  private neededBytes = LENGTH_BYTES;
  private arriving: { readonly message: In | Envelope; readonly payload: Buffer; filled: number } | undefined;
  private nextCallId = 0;
  private isClosed = false;
  private hasHeard = false;

  constructor(
    private readonly stream: Duplex,
    private readonly handlers: LinkHandlers<In, Served>,
  ) {
    stream.on('data', (chunk: Buffer) => this.receive(chunk));
    stream.on('error', (error) => this.close(error.message));
    stream.on('close', () => this.close('its connection closed'));
    stream.on('end', () => this.close('its connection closed'));
  }

  /**
   * Messages sent in one turn leave in one write, and one that `canWait` is held a moment for the next. Bytes in a
   * message must not change afterwards.
   */
  send(message: Out | Envelope, canWait = false): void {
    if (this.isClosed) return;
    const [path, payload] = findPayload(message as object) ?? [];
    const carrier = path && { type: 'carrier', message: replaced(message, path, null), path, length: payload?.length };
    const body = this.packr.pack(carrier ?? message);
    const length = Buffer.allocUnsafe(LENGTH_BYTES);
    length.writeUInt32LE(body.length);
    for (const part of payload ? [length, body, payload] : [length, body]) this.outbox.add(part, canWait);
  }

  /** Whether any bytes have arrived since the last call. */
  takeHeard(): boolean {
    const { hasHeard } = this;
    this.hasHeard = false;
    return hasHeard;
  }

  /** Resolves once all that was sent has left this process. */
  flushed(): Promise<void> {
    this.outbox.flush();
    return new Promise((resolve) => (this.isClosed ? resolve() : this.stream.write(Buffer.alloc(0), () => resolve())));
  }

  call<Name extends keyof Asked & string>(
    name: Name,
    ...args: Parameters<Asked[Name]>
  ): Promise<ReturnType<Asked[Name]>> {
    return new Promise((resolve, reject) => {
      if (this.isClosed) return reject(new Error('The connection is closed.'));
      this.calls.set(this.nextCallId, { resolve, reject });
      this.send({ type: 'call', id: this.nextCallId++, name, args });
    });
  }

  close(reason: string): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.stream.destroy();
    for (const call of this.calls.values()) call.reject(new Error(`The connection is closed: ${reason}.`));
    this.handlers.onClose(reason);
  }

  private write(parts: readonly Uint8Array[]): void {
    if (this.isClosed) return;
    if (parts.every(({ length }) => length < PAYLOAD_BYTES_MIN)) return void this.stream.write(Buffer.concat(parts));
    this.stream.cork();
    for (const part of parts) this.stream.write(part);
    this.stream.uncork();
  }

  private receive(data: Buffer): void {
    this.hasHeard = true;
    const chunk = this.fillPayload(data);
    if (chunk.length === 0) return;
    this.received.push(chunk);
    this.receivedBytes += chunk.length;
    if (this.receivedBytes < this.neededBytes) return;
    let bytes = this.received.length === 1 ? chunk : Buffer.concat(this.received);
    while (!this.isClosed) {
      this.neededBytes = LENGTH_BYTES + (bytes.length < LENGTH_BYTES ? 0 : bytes.readUInt32LE());
      if (bytes.length < this.neededBytes) break;
      let message: In | Envelope | Carrier;
      try {
        message = this.packr.unpack(bytes.subarray(LENGTH_BYTES, this.neededBytes)) as In | Envelope;
        if (typeof message.type !== 'string') throw new Error('no type');
        if (message.type === 'carrier') this.expectPayload(message as unknown as Carrier);
      } catch {
        return this.close('it sent a malformed message');
      }
      bytes = bytes.subarray(this.neededBytes);
      if (this.arriving) bytes = this.fillPayload(bytes);
      else this.dispatch(message);
    }
    this.received = bytes.length > 0 ? [bytes] : [];
    this.receivedBytes = bytes.length;
  }

  private expectPayload(carrier: Carrier): void {
    const payload = Buffer.allocUnsafeSlow(carrier.length);
    const message = replaced(carrier.message, carrier.path, payload) as In | Envelope;
    if (typeof message.type !== 'string') throw new Error('no type');
    this.arriving = { message, payload, filled: 0 };
  }

  /** Returns the bytes that come after the payload, or all of them if none is on its way. */
  private fillPayload(bytes: Buffer): Buffer {
    const { arriving } = this;
    if (!arriving || this.isClosed) return bytes;
    const count = bytes.copy(arriving.payload, arriving.filled);
    if ((arriving.filled += count) === arriving.payload.length) {
      this.arriving = undefined;
      this.dispatch(arriving.message);
    }
    return bytes.subarray(count);
  }

  private dispatch(message: In | Envelope): void {
    const envelope = message as Envelope;
    if (envelope.type === 'call') {
      void this.answer(envelope.id, envelope.name as keyof Served, envelope.args);
    } else if (envelope.type === 'answer') {
      const call = this.calls.get(envelope.id);
      this.calls.delete(envelope.id);
      if (envelope.error === undefined) call?.resolve(envelope.value as never);
      else call?.reject(new FiresteelError(envelope.error));
    } else {
      this.handlers.onMessage(message as In);
    }
  }

  private async answer(id: number, name: keyof Served, args: unknown[]): Promise<void> {
    try {
      const value: unknown = await Reflect.apply(this.handlers.answers[name], undefined, args);
      this.send({ type: 'answer', id, value });
    } catch (error) {
      this.send({ type: 'answer', id, error: messageOf(error) });
    }
  }
}

function findPayload(holder: object, depth = 1): [path: string[], payload: Uint8Array] | undefined {
  for (const key in holder) {
    const value = (holder as Record<string, unknown>)[key];
    if (typeof value !== 'object' || value === null) continue;
    if (value instanceof Uint8Array && value.length >= PAYLOAD_BYTES_MIN) return [[key], value];
    const found = depth < PAYLOAD_DEPTH_MAX && value.constructor === Object && findPayload(value, depth + 1);
    if (found) return [[key, ...found[0]], found[1]];
  }
  return undefined;
}

/** A copy of `holder` with `value` at `path`. */
function replaced(holder: unknown, [key, ...rest]: readonly string[], value: unknown): object {
  const fields = holder as Record<string, unknown>;
  return { ...fields, [key]: rest.length === 0 ? value : replaced(fields[key], rest, value) };
}
