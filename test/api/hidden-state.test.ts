// Objects whose state is out of sight: built-in ones, fields in WeakMaps, and errors on their way back.
import assert from 'node:assert';
import { transformSync } from 'esbuild';
import fc from 'fast-check';
import pino from 'pino';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { sharedContext, sorted, warnings } from '../support/contexts.js';

const sc = sharedContext({ master: 'local[2]' });
const inTask = <T, U>(input: T, f: (input: T) => U) => sc().parallelize([input], 1).map(f).first();
const expectSame = async <T>(input: T, f: (input: T) => unknown) => expect(await inTask(input, f)).toEqual(f(input));

const LONGEST = 3;
const Name = z.string().max(LONGEST);
const User = z.object({ name: Name.refine((name) => name !== 'eve') });
const log = pino({ level: 'warn', base: undefined, timestamp: false });

describe('captured objects', () => {
  test('may be built-in ones, wherever they were made', async () => {
    const made = new Map<string, unknown>([
      ['plural', new Intl.PluralRules('pl')],
      ['relative', new Intl.RelativeTimeFormat('es', { numeric: 'auto' })],
      ['list', new Intl.ListFormat('de', { type: 'disjunction' })],
      ['order', new Intl.Collator('sv', { numeric: true })],
      ['names', new Intl.DisplayNames('fr', { type: 'region' })],
      ['words', new Intl.Segmenter('ja', { granularity: 'word' })],
      ['decoder', new TextDecoder('utf-16le')],
      ['encoder', new TextEncoder()],
      ['query', new URLSearchParams('a=1&a=2')],
      ['headers', new Headers({ Accept: 'text/csv' })],
    ]);
    await expectSame(3, (n) => {
      const { plural, relative, list, order, names, words, decoder, encoder, query, headers } =
        Object.fromEntries(made);
      return [
        [plural.select(n), relative.format(-1, 'day'), list.format(['a', 'b']), ['ä', 'z10', 'z9'].sort(order.compare)],
        [names.of('DE'), [...words.segment('今日は晴れ')].length, decoder.decode(encoder.encode('a\0'))],
        [query.getAll('a'), headers.get('accept')],
      ];
    });
  });

  test('may be formatters with any options', async () => {
    const some = (...values: unknown[]) => fc.constantFrom(undefined, ...values);
    const locale = fc.constantFrom('en-US', 'en-GB', 'de', 'ja', 'ar-EG', 'fi', 'zh', 'hi-u-nu-deva');
    const widths = some('numeric', '2-digit');
    const dates = fc.oneof(
      fc.record({
        year: widths,
        month: some('numeric', '2-digit', 'short', 'long'),
        day: widths,
        hour: widths,
        minute: widths,
        hour12: some(true, false),
        timeZone: some('Asia/Tokyo'),
      }),
      fc.record({ dateStyle: some('short', 'full'), timeStyle: some('short', 'long'), hourCycle: some('h23') }),
    );
    const numbers = fc.record({
      style: some('percent', 'currency'),
      currency: fc.constant('JPY'),
      notation: some('compact', 'scientific'),
      maximumFractionDigits: some(3),
      useGrouping: some(false),
    });
    const formatters = [
      ...fc.sample(fc.tuple(locale, dates), { seed: 15, numRuns: 40 }).map((args) => new Intl.DateTimeFormat(...args)),
      ...fc.sample(fc.tuple(locale, numbers), { seed: 15, numRuns: 20 }).map((args) => new Intl.NumberFormat(...args)),
    ];
    await expectSame([1e9 + 0.5, 1.7e12], (values) =>
      formatters.map((formatter) => values.map((value) => formatter.format(value))),
    );
  });

  test('may be methods of built-ins', async () => {
    const { slice, map } = Array.prototype;
    const { hasOwnProperty } = Object.prototype;
    const { subarray } = Float64Array.prototype;
    const { compare } = new Intl.Collator('de');
    await expectSame([1, 2], (list) => [
      map.call(slice.call(list, 1), String),
      hasOwnProperty.call(list, 0),
      subarray.call(Float64Array.from(list), 1),
      compare('ä', 'b'),
    ]);
  });

  test('are made again from their initialisers if they cannot be copied', async () => {
    const said = warnings();
    await expectSame(['ann', 'eve', 'mallory'], (names) => names.map((name) => User.safeParse({ name }).success));
    expect(await inTask(0, () => [log.level, log.isLevelEnabled('info')])).toEqual(['warn', false]);
    class Form {
      static fields = z.array(Name);
    }
    await expectSame(['ann', 'mallory'], (names) => Form.fields.safeParse(names).success);
    const shared = sc().broadcast(User);
    await expectSame({ name: 'eve' }, (user) => shared.value.safeParse(user).success);
    expect(said).toEqual([]);
  });

  test('are refused where that would repeat an effect', () => {
    const timer = setTimeout(() => undefined);
    expect(() => inTask(0, () => timer.hasRef())).toThrow(
      /`timer` cannot be made again.*setTimeout.*hidden-state\.test\.ts:\d+.*perThread/,
    );
  });
});

describe('fields in WeakMaps', () => {
  const source = `class Ticket {
    #serial; #label = 't';
    constructor(serial) { this.#serial = serial; }
    #text() { return this.#label + this.#serial; }
    toString() { return this.#text(); }
  }`;
  const compiled = (code: string) => new Function(`'use strict'; ${code}; return Ticket;`)();
  const serials = new WeakMap();
  const kinds = {
    tsc: compiled(ts.transpileModule(source, { compilerOptions: { target: ts.ScriptTarget.ES2020 } }).outputText),
    esbuild: compiled(transformSync(source, { target: 'es2020' }).code),
    hand: class {
      constructor(serial) {
        serials.set(this, serial);
        Object.freeze(this);
      }
      toString() {
        return `t${serials.get(this)}`;
      }
    },
  };

  test.each(Object.entries(kinds))('are compared and copied, as written by %s', async (_, Ticket) => {
    const first = new Ticket(1);
    const tickets = sc()
      .range(0, 6, 1, 2)
      .map((n) => new Ticket(n % 3))
      .union(sc().parallelize([first, new Ticket(7)]));
    const counts = tickets.map((ticket) => [ticket, 1]).reduceByKey((a, b) => a + b);
    expect(sorted((await counts.collect()).map(String))).toEqual(['t0,2', 't1,3', 't2,2', 't7,1']);
    expect(
      await tickets
        .distinct()
        .map((ticket) => `${ticket}${first}`)
        .max(),
    ).toBe('t7t1');
    expect((await tickets.countByValue()).size).toBe(4);
    expect(await counts.lookup(first)).toEqual([3]);
    expect(await counts.lookup(new Ticket(7))).toEqual([1]);
  });

  test('are not confused with a cache', async () => {
    const norms = new WeakMap();
    class Vector {
      constructor(readonly x: number) {}
      get norm() {
        if (!norms.has(this)) norms.set(this, Math.abs(this.x));
        return norms.get(this);
      }
    }
    const vectors = sc()
      .range(2)
      .map((n) => {
        const vector = new Vector(5);
        return n === 0 && vector.norm ? vector : new Vector(5);
      });
    expect(await vectors.distinct().count()).toBe(1);
  });
});

test('instances are ordered by their own compareTo or valueOf', async () => {
  class Day {
    constructor(
      readonly day: number,
      readonly month: number,
    ) {}
    valueOf() {
      return this.month * 100 + this.day;
    }
  }
  class Word {
    constructor(readonly text: string) {}
    compareTo(other: Word) {
      return this.text.length - other.text.length;
    }
  }
  const inOrder = (records: unknown[]) =>
    sc()
      .parallelize(records, 2)
      .sortBy((record) => record)
      .collect();
  expect(await inOrder([new Day(1, 12), new Day(30, 1)])).toEqual([new Day(30, 1), new Day(1, 12)]);
  expect(await inOrder([new Word('aaa'), new Word('z'), new Word('y')])).toEqual([
    new Word('y'),
    new Word('z'),
    new Word('aaa'),
  ]);
});

describe("a task's error", () => {
  const causeOf = (f: () => unknown) =>
    inTask(0, f).then(
      () => undefined,
      (error) => error.cause,
    );
  class BadRow extends RangeError {
    #attempts = 0;
    constructor(
      readonly row: unknown,
      options?: ErrorOptions,
    ) {
      super('bad row', options);
    }
    get attempts() {
      return this.#attempts;
    }
  }
  class Refused extends Error {
    override name = 'Refused';
    code = 422;
    response = { status: 503, retry: () => undefined };
  }

  test('keeps its class, its fields and its own cause', async () => {
    const error = await causeOf(() => {
      throw Object.assign(new Refused('no', { cause: new SyntaxError('inner') }), { at: new Date(5) });
    });
    expect(error).toBeInstanceOf(Refused);
    expect({ ...error }).toEqual({ name: 'Refused', code: 422, response: { status: 503 }, at: new Date(5) });
    expect(error.cause).toBeInstanceOf(SyntaxError);
    expect(error.stack).toMatch(/^Refused: no\n.*hidden-state\.test\.ts:\d+/);
  });

  test("keeps built-in classes, packages' classes, and objects that are no errors", async () => {
    const all = await causeOf(() => Promise.any([Promise.reject(new TypeError('a'))]));
    expect([all instanceof AggregateError, all.errors[0] instanceof TypeError]).toEqual([true, true]);
    expect(await causeOf(() => assert.equal(1, 2))).toBeInstanceOf(assert.AssertionError);
    expect(await causeOf(() => AbortSignal.abort().throwIfAborted())).toMatchObject({ name: 'AbortError', code: 20 });
    const invalid = await causeOf(() => Name.parse(1));
    expect([invalid instanceof z.ZodError, invalid.issues[0].code]).toEqual([true, 'invalid_type']);
    expect(await causeOf(() => Promise.reject({ status: 404 }))).toEqual({ status: 404 });
  });

  test('falls back on the nearest class that the driver can make', async () => {
    const error = await causeOf(() => Promise.reject(new BadRow({ id: 7 })));
    expect([error instanceof RangeError, error.row, error.message]).toEqual([true, { id: 7 }, 'bad row']);
  });
});
