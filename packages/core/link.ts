/** Messages and calls over a stream of bytes: a pipe to a local executor, or a tunnel through its worker. */
import type { Duplex } from 'node:stream';
import { Packr } from 'msgpackr';
import { sum } from './collections.js';
import { FiresteelError, messageOf } from './errors.js';
import { Outbox } from './outbox.js';

const LENGTH_BYTES = 4;

type Methods<Calls> = { [Name in keyof Calls]: (...args: never[]) => unknown };

export type Answers<Calls extends Methods<Calls>> = {
  [Name in keyof Calls]: (
    ...args: Parameters<Calls[Name]>
  ) => ReturnType<Calls[Name]> | Promise<ReturnType<Calls[Name]>>;
};

type Envelope =
  | { readonly type: 'call'; readonly id: number; readonly name: string; readonly args: unknown[] }
  | { readonly type: 'answer'; readonly id: number; readonly value?: unknown; readonly error?: string };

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
  private readonly outbox = new Outbox<Buffer>((bodies) => this.write(bodies));
  private received: Buffer[] = [];
  private receivedBytes = 0;
  private neededBytes = LENGTH_BYTES;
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

  /** Messages sent in one turn leave in one write. One that `canWait` is held a moment for the next. */
  send(message: Out | Envelope, canWait = false): void {
    if (!this.isClosed) this.outbox.add(this.packr.pack(message), canWait);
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

  private write(bodies: readonly Buffer[]): void {
    if (this.isClosed) return;
    const bytes = Buffer.allocUnsafe(sum(bodies.map(({ length }) => LENGTH_BYTES + length)));
    let at = 0;
    for (const body of bodies) {
      at = bytes.writeUInt32LE(body.length, at);
      at += body.copy(bytes, at);
    }
    this.stream.write(bytes);
  }

  private receive(chunk: Buffer): void {
    this.hasHeard = true;
    this.received.push(chunk);
    this.receivedBytes += chunk.length;
    if (this.receivedBytes < this.neededBytes) return;
    let bytes = this.received.length === 1 ? chunk : Buffer.concat(this.received);
    while (!this.isClosed) {
      this.neededBytes = LENGTH_BYTES + (bytes.length < LENGTH_BYTES ? 0 : bytes.readUInt32LE());
      if (bytes.length < this.neededBytes) break;
      let message: In | Envelope;
      try {
        message = this.packr.unpack(bytes.subarray(LENGTH_BYTES, this.neededBytes)) as In | Envelope;
        if (typeof message.type !== 'string') throw new Error('no type');
      } catch {
        return this.close('it sent a malformed message');
      }
      bytes = bytes.subarray(this.neededBytes);
      this.dispatch(message);
    }
    this.received = bytes.length > 0 ? [bytes] : [];
    this.receivedBytes = bytes.length;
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
