/**
 * Every loop that calls a user's function or touches an attribute. Each program gets a copy of its own, in which V8
 * inlines those functions and keeps numbers unboxed. So `makeKernel` may name nothing outside itself but globals.
 */
import { BoundedCache, getOrCreate } from '../../core/collections.js';
import { FiresteelError } from '../../core/errors.js';
import { specialise } from '../../core/specialise.js';
import { preview } from '../../core/text.js';
import { unawaited } from '../../core/thenables.js';
import type { EdgeBlock } from '../storage/blocks.js';
import type { Column, Numbers } from '../storage/columns.js';
import type { EdgeContext, SendMessage } from '../types.js';
import { Marks } from './marks.js';

export type Merge = (a: unknown, b: unknown) => unknown;
export type Send = SendMessage<unknown, unknown, unknown>;
export type VertexProgram = (id: number, attr: unknown, message: unknown) => unknown;

/** Holds one message for each position, merging them as they come. */
export interface Mailbox {
  readonly marks: Marks;
  readonly messages: unknown[];
  add(position: number, message: unknown): void;
  /** Adds `messages[i]` at `positions[offsets[i]]`. */
  addAll(positions: Int32Array, offsets: Int32Array, messages: Column): void;
}

/** Edges by one of their ends: those of mirror m are `order[starts[m]]` up to `order[starts[m + 1]]`. */
export interface EdgeIndex {
  readonly starts: Int32Array;
  readonly order: Int32Array;
}

/** An edge passes if the flags of its source and its target, so weighted, sum to at least `least`. */
export interface EdgeTest {
  readonly source: number;
  readonly target: number;
  readonly least: number;
}

/** Calls `sendMsg` on some edges of a block. */
export interface Scanner {
  all(): void;
  passing(test: EdgeTest, flags: Uint8Array): void;
  /** Looks only at the edges that `index` has under `mirrors`. */
  passingAt(test: EdgeTest, flags: Uint8Array, mirrors: Int32Array, index: EdgeIndex): void;
}

export interface Kernel {
  mailbox(size: number, merge: Merge): Mailbox;
  scanner(block: EdgeBlock, values: Column, mirrors: unknown[], send: Send, outbox: Mailbox): Scanner;
  /** The values at `positions`, as they travel. */
  gather(values: Column, positions: Int32Array): Column;
  /** Sets `into[start + offsets[i]]` to `values[i]`. */
  scatter(into: unknown[], start: number, offsets: Int32Array, values: Column): void;
  /** A plain array, which can take values of any kind. */
  copy(values: Column): unknown[];
  /** Runs `vprog` at `positions`, and says for each whether its mirrors are now out of date. */
  update(vprog: VertexProgram, ids: Numbers, values: unknown[], positions: Int32Array, messages: unknown[]): Uint8Array;
}

function makeKernel(MarkSet: typeof Marks, misaddressed: (what: unknown) => Error, refuse: typeof unawaited): Kernel {
  const settled = (result: unknown): unknown =>
    typeof result === 'object' && (result as Promise<unknown> | null)?.then !== undefined ? refuse(result) : result;

  class Box implements Mailbox {
    readonly marks: Marks;
    readonly messages: unknown[];

    constructor(
      size: number,
      private readonly merge: Merge,
    ) {
      this.marks = new MarkSet(size);
      this.messages = new Array<unknown>(size);
    }

    add(position: number, message: unknown): void {
      const { marks, messages } = this;
      if (marks.flags[position] === 1) {
        messages[position] = settled(this.merge(messages[position], message));
      } else {
        marks.add(position);
        messages[position] = message;
      }
    }

    addAll(positions: Int32Array, offsets: Int32Array, messages: Column): void {
      for (let i = 0; i < offsets.length; i++) this.add(positions[offsets[i]], messages[i]);
    }
  }

  class Cursor implements EdgeContext<unknown, unknown, unknown>, Scanner {
    private edge = 0;
    private source = 0;
    private target = 0;

    constructor(
      private readonly block: EdgeBlock,
      private readonly values: Column,
      private readonly mirrors: unknown[],
      private readonly send: Send,
      private readonly outbox: Mailbox,
    ) {}

    get srcId(): number {
      return this.block.ids[this.source];
    }

    get dstId(): number {
      return this.block.ids[this.target];
    }

    get attr(): unknown {
      return this.values[this.edge];
    }

    get srcAttr(): unknown {
      return this.mirrors[this.source];
    }

    get dstAttr(): unknown {
      return this.mirrors[this.target];
    }

    sendToSrc(message: unknown): void {
      this.outbox.add(this.source, message);
    }

    sendToDst(message: unknown): void {
      this.outbox.add(this.target, message);
    }

    all(): void {
      const { sources, targets } = this.block;
      for (let edge = 0; edge < sources.length; edge++) this.visit(edge, sources[edge], targets[edge]);
    }

    passing({ source, target, least }: EdgeTest, flags: Uint8Array): void {
      const { sources, targets } = this.block;
      // Edges are chosen 32 at a time, with no branch that the processor would guess wrong half the time.
      for (let start = 0; start < sources.length; start += 32) {
        let chosen = 0;
        for (let edge = Math.min(sources.length, start + 32) - 1; edge >= start; edge--) {
          const weight =
            Math.imul(source, flags[sources[edge]]) + (target === 0 ? 0 : Math.imul(target, flags[targets[edge]]));
          chosen = (chosen << 1) | ((least - 1 - weight) >>> 31);
        }
        for (; chosen !== 0; chosen &= (chosen - 1) | 0) {
          const edge = start + 31 - Math.clz32(chosen & (-chosen | 0));
          this.visit(edge, sources[edge], targets[edge]);
        }
      }
    }

    passingAt(
      { source, target, least }: EdgeTest,
      flags: Uint8Array,
      mirrors: Int32Array,
      { starts, order }: EdgeIndex,
    ): void {
      const { sources, targets } = this.block;
      for (let i = 0; i < mirrors.length; i++) {
        for (let at = starts[mirrors[i]], end = starts[mirrors[i] + 1]; at < end; at++) {
          const edge = order[at];
          if (source * flags[sources[edge]] + target * flags[targets[edge]] >= least)
            this.visit(edge, sources[edge], targets[edge]);
        }
      }
    }

    private visit(edge: number, source: number, target: number): void {
      this.edge = edge;
      this.source = source;
      this.target = target;
      const returned = this.send(this);
      if (returned) this.post(returned);
    }

    private post(returned: Iterable<readonly [number, unknown]>): void {
      if (!Array.isArray(returned) && !(Symbol.iterator in Object(returned))) throw misaddressed(refuse(returned));
      const list = (Array.isArray(returned) ? returned : [...returned]) as (readonly [number, unknown])[];
      for (let i = 0; i < list.length; i++) {
        const addressed = list[i];
        if (addressed?.[0] === this.dstId) this.sendToDst(addressed[1]);
        else if (addressed?.[0] === this.srcId) this.sendToSrc(addressed[1]);
        else throw misaddressed(addressed);
      }
    }
  }

  return {
    mailbox: (size, merge) => new Box(size, merge),
    scanner: (block, values, mirrors, send, outbox) => new Cursor(block, values, mirrors, send, outbox),
    gather(values, positions) {
      const numbers = new Float64Array(positions.length);
      for (let i = 0; i < positions.length; i++) {
        const value = values[positions[i]];
        if (typeof value !== 'number') return Array.from(positions, (position) => values[position]);
        numbers[i] = value;
      }
      return numbers;
    },
    scatter(into, start, offsets, values) {
      for (let i = 0; i < offsets.length; i++) into[start + offsets[i]] = values[i];
    },
    copy(values) {
      const array = new Array<unknown>(values.length);
      for (let i = 0; i < values.length; i++) array[i] = values[i];
      return array;
    },
    update(vprog, ids, values, positions, messages) {
      const isChanged = new Uint8Array(positions.length);
      for (let i = 0; i < positions.length; i++) {
        const position = positions[i];
        const old = values[position];
        const value = (values[position] = settled(vprog(ids[position], old, messages[position])));
        // The same object may have been changed in place.
        if (typeof value === 'object' || !Object.is(value, old)) isChanged[i] = 1;
      }
      return isChanged;
    },
  };
}

function misaddressed(what: unknown): Error {
  return new FiresteelError(
    `sendMsg returned ${preview(what)}. It may return only a list of [id, message] pairs for the two ends of its edge; ` +
      'or call edge.sendToSrc and edge.sendToDst, and return nothing.',
  );
}

const kernels = new BoundedCache<string, Kernel>(100);

/** `codeKey` stands for the code of the user's functions. */
export function kernelFor(codeKey: string): Kernel {
  return getOrCreate(kernels, codeKey, () => specialise(makeKernel, codeKey)(Marks, misaddressed, unawaited));
}
