import * as crypto from 'node:crypto';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import path from 'node:path';
import { promisify } from 'node:util';
import { gunzipSync, gzip } from 'node:zlib';
import { distance } from 'fastest-levenshtein';
import { TaskContext, TaskError } from 'firesteel';
import semver from 'semver';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as helpers from '../fixtures/helpers.js';
import { explode, isEven, Point, shout } from '../fixtures/helpers.js';
import { onEachMaster, sorted, upTo } from '../support/contexts.js';

function captureStderr() {
  const written: string[] = [];
  const spy = vi.spyOn(process.stderr, 'write').mockImplementation((text) => written.push(String(text)) > 0);
  onTestFinished(() => spy.mockRestore());
  return written;
}

onEachMaster('functions', (sc) => {
  const run = <T, U>(records: T[], f: (record: T) => U) => sc().parallelize(records, 2).map(f).collect();

  test('capture constants, and loop variables as they were at each call', async () => {
    const offset = 10;
    let rdd = sc()
      .parallelize([0])
      .map((x) => `${x + offset}`);
    for (let i = 0; i < 3; i++) rdd = rdd.map((text) => text + i);
    let digit = 7;
    rdd = rdd.map((text) => text + digit);
    digit = 9;
    expect(await rdd.map((text) => text + digit).collect()).toEqual(['1001279']);
  });

  test('see captured objects as they were at the call', async () => {
    const table = { factors: [2] };
    const rdd = sc()
      .parallelize([1, 2])
      .map((x) => x * table.factors[0]);
    table.factors[0] = 100;
    expect(await rdd.collect()).toEqual([2, 4]);
  });

  test('bring helpers from other files, and nothing else of those files', async () => {
    expect(await run(['a', 'b'], (text) => shout(text))).toEqual(['A!', 'B!']);
    expect(await run(['a'], (text) => helpers.shout(text))).toEqual(['A!']);
    expect(await run(['a'], shout)).toEqual(['A!']);
  });

  test('may be recursive and mutually recursive', async () => {
    const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));
    expect(await run([0, 5, 6], (n) => [factorial(n), isEven(n)])).toEqual([
      [1, true],
      [120, false],
      [720, true],
    ]);
  });

  test('use classes, with statics, getters and inheritance', async () => {
    let definitions = 0;
    const LABEL = Symbol('label');
    class Labelled extends Point {
      static count = ++definitions;
      label = 'p';
      get [LABEL]() {
        return this.label;
      }
      override plus(other: Point) {
        return super.plus(other).plus(Point.origin);
      }
      *[Symbol.iterator]() {
        yield this[LABEL];
      }
    }
    const step = new Labelled(3, 0);
    const results = await run([4], (y) => [
      step.plus(new Point(0, y)).norm,
      step instanceof Point,
      Labelled.count,
      [...step],
    ]);
    expect(results).toEqual([[5, true, 1, ['p']]]);
  });

  test('shuffle instances, which keep their class in stages that do not name it and on the driver', async () => {
    const points = sc()
      .range(0, 8, 1, 4)
      .map((i) => [i % 2, new Point(i, 1)]);
    const sums = await points
      .reduceByKey((a, b) => a.plus(b))
      .sortByKey()
      .values()
      .collect();
    expect(sums).toStrictEqual([new Point(12, 4), new Point(16, 4)]);
    const shuffled = points.repartition(3).values();
    expect(await shuffled.map((point) => point.norm).max()).toBe(Math.hypot(7, 1));
    expect(
      await shuffled
        .map((point) => point.plus(point))
        .filter((point) => point instanceof Point)
        .count(),
    ).toBe(8);
    expect(
      await sc()
        .parallelize([new Point(3, 4)])
        .map((point) => point.norm)
        .collect(),
    ).toEqual([5]);
  });

  test('keep #private fields, captured and shuffled', async () => {
    class Account {
      static #fee = 1;
      #balance: number;
      constructor(balance: number) {
        this.#balance = balance;
      }
      #net() {
        return this.#balance - Account.#fee;
      }
      merge(other: Account) {
        return new Account(this.#balance + (#balance in other ? other.#balance : NaN));
      }
      report() {
        return [this.#net(), Object.keys(this)];
      }
    }
    const bonus = new Account(100);
    const accounts = sc()
      .parallelize([new Account(1), new Account(2)], 2)
      .keyBy(() => 'all');
    const merged = accounts.reduceByKey((a, b) => a.merge(b)).values();
    expect(await merged.map((account) => account.merge(bonus).report()).collect()).toEqual([[102, []]]);
    await expect(merged.collect()).rejects.toThrow(/Account.*#private/);
  });

  test('use constructor functions and patched prototypes', async () => {
    function Legacy(this: { n: number }, n: number) {
      this.n = n;
    }
    Legacy.prototype.twice = function (this: { n: number }) {
      return 2 * this.n;
    };
    class Patched {}
    Object.assign(Patched.prototype, { one: () => 1 });
    const made = sc()
      .parallelize([2])
      .map((n) => new Legacy(n))
      .repartition(2);
    expect(await made.map((legacy) => legacy.twice() + new Patched().one()).collect()).toEqual([5]);
  });

  test('capture built-in values of every kind, and cycles', async () => {
    const ring: Record<string, unknown> = { name: 'ring' };
    ring.next = { back: ring };
    const values = {
      map: new Map([[{ id: 1 }, new Set([1n, 2n ** 80n])]]),
      pattern: /a+/giu,
      date: new Date(86_400_000),
      floats: new Float64Array([1.5, -0]),
      bytes: Buffer.from('hi'),
      odd: [-0, NaN, '\ud800', '\ufeffx', undefined, null],
      url: new URL('https://example.org/a?b'),
      error: new TypeError('kept'),
      ring,
    };
    const [copy] = await run([0], () => values);
    expect(copy).toStrictEqual(values);
    expect(await run([0], () => Object.is(ring.next.back, values.ring))).toEqual([true]);
  });

  test('use Node built-ins, however they were imported', async () => {
    const sha1OfAbc = 'a9993e364706816aba3e25717850c26c9cd0d89d';
    expect(await run(['abc'], (text) => createHash('sha1').update(text).digest('hex'))).toEqual([sha1OfAbc]);
    expect(await run(['abc'], (text) => crypto.createHash('sha1').update(text).digest('hex'))).toEqual([sha1OfAbc]);
    expect(await run(['/a/b.txt'], (file) => path.basename(file))).toEqual(['b.txt']);
    expect(await run(['/a/b.txt'], path.extname)).toEqual(['.txt']);
    expect(await run(['/a/b'], async (file) => (await import('node:path')).dirname(file))).toEqual(['/a']);
    const compress = promisify(gzip);
    expect(await run(['x'], async (text) => gunzipSync(await compress(text)).toString())).toEqual(['x']);
  });

  test('use npm packages, and shuffle instances of their classes', async () => {
    expect(await run(['kitten'], (word) => distance(word, 'sitting'))).toEqual([3]);
    const versions = sc()
      .parallelize(['1.10.0', '1.9.0'])
      .map((text) => semver.parse(text))
      .repartition(2);
    expect(await versions.max((a, b) => a.compare(b))).toStrictEqual(semver.parse('1.10.0'));
  });

  test('see `this` in arrow functions, and take only the members that they use', async () => {
    class Job {
      context = sc();
      factor = 3;
      #offset = 1;
      scale = (x: number) => x * this.factor;
      shift(x: number) {
        return x + this.#offset;
      }
      run() {
        return this.context
          .parallelize([[1, 2]])
          .map(([a, b]) => this.shift(a + b))
          .map(this.scale)
          .map(async (x) => [x].map((y) => y + this.factor)[0])
          .map(this.shift.bind(this))
          .collect();
      }
    }
    expect(await new Job().run()).toEqual([16]);
  });

  test('are not run on the driver to find `this`', async () => {
    const holder = {
      calls: [] as number[],
      rdd() {
        return sc()
          .parallelize([1])
          .map((x) => this.calls.push(x));
      },
    };
    expect(await holder.rdd().collect()).toEqual([1]);
    expect(holder.calls).toEqual([]);
  });

  test('may be built-ins, methods and getters, and get one argument', async () => {
    expect(await run(['1', '2.5'], Number)).toEqual([1, 2.5]);
    expect(await run(['10', '10', '10'], parseInt)).toEqual([10, 10, 10]);
    expect(await run([4, 9], Math.sqrt)).toEqual([2, 3]);
    expect(await run(['[1]'], JSON.parse)).toEqual([[1]]);
    const tools = {
      base: 1,
      get next() {
        return this.base + 1;
      },
      double(x: number) {
        return 2 * x;
      },
    };
    expect(await run([4], tools.double)).toEqual([8]);
    expect(await run([4], (x) => x + tools.next)).toEqual([6]);
  });

  test('may be async, or just return promises', async () => {
    const later = <T>(value: T) => new Promise<T>((resolve) => setTimeout(resolve, 1, value));
    const rdd = sc()
      .range(0, 6, 1, 2)
      .map(async (x) => (await later(x)) + 1)
      .filter((x) => later(x % 2 === 0))
      .flatMap(async function* (x) {
        yield await later(x);
        yield -x;
      })
      .mapPartitions((records) => [[...records]]);
    expect(await rdd.collect()).toEqual([
      [2, -2],
      [4, -4, 6, -6],
    ]);
    expect(() =>
      sc()
        .range(2)
        .keyBy(String)
        .reduceByKey(async (a, b) => a + b),
    ).toThrow(/reduceByKey cannot be async/);
  });

  test('start each task from the captured state, and share variables among themselves', async () => {
    captureStderr();
    const seen = new Set<number>();
    const firstTimes = sc()
      .parallelize([1, 1, 1, 1, 1, 1, 1, 1], 4)
      .filter((x) => !seen.has(x) && seen.add(x));
    expect(await firstTimes.count()).toBe(4);

    let table: number[] | undefined;
    const load = () => void (table ??= [5]);
    const read = () => (load(), { table }.table[0]);
    expect(await run([1, 2], (x) => x + read())).toEqual([6, 7]);

    function counter() {
      let count = 0;
      return { add: () => ++count, get: () => count };
    }
    const [a, b] = [counter(), counter()];
    expect(await run([0], () => (a.add(), a.add(), b.add(), [a.get(), b.get()]))).toEqual([[2, 1]]);
  });

  test('keep one object whole when one function reads it and another changes it', async () => {
    const state = { n: 0 };
    const flags = new Uint8Array(200_000);
    const bump = () => (state.n++, flags[7]++);
    expect(
      await sc()
        .range(0, 4, 1, 4)
        .map(() => (bump(), state.n + flags[7]))
        .collect(),
    ).toEqual([2, 2, 2, 2]);
  });

  test('draw a warning when they assign to a captured variable', async () => {
    const stderr = captureStderr();
    let total = 0;
    await sc()
      .range(3)
      .foreach((x) => (total += x));
    expect(total).toBe(0);
    expect(stderr.join('')).toMatch(/closures\.test\.ts:\d+ assigns to `total`.*accumulator/);
  });

  test('draw a warning for what would mean something else on an executor', () => {
    const stderr = captureStderr();
    const NONE = {};
    sc()
      .range(1)
      .map((x) => x * unset + Number(x === NONE) + process.argv.length);
    const unset = stderr.length + 1;
    expect(stderr).toEqual(
      [/`unset`, which is declared further down/, /compares `NONE` by identity/, /reads `process\.argv`/].map((text) =>
        expect.stringMatching(text),
      ),
    );
  });

  test('keep symbols across operators, views of one buffer, and empty weak caches', async () => {
    const SKIP = Symbol('skip');
    expect(
      await sc()
        .range(4)
        .map((x) => (x % 2 ? SKIP : x))
        .filter((x) => x !== SKIP)
        .collect(),
    ).toEqual([0, 2]);
    const float = new Float32Array(1);
    const bits = new Uint32Array(float.buffer);
    const cache = new WeakMap();
    expect(await run([1], (x) => ((float[0] = x), [bits[0], cache.has(float)]))).toEqual([[0x3f800000, false]]);
  });

  test('take only the statics and the destructured members that they use', async () => {
    const context = sc();
    const options = { context, factor: 2 };
    class Job {
      static parse = (line: string) => Number(line);
      static run() {
        return context.parallelize(['4']).map((line) => {
          const { factor } = options;
          return Job.parse(line) * factor;
        });
      }
    }
    expect(await Job.run().collect()).toEqual([8]);
  });

  test('are refused at once when they hold what cannot travel', () => {
    const rdd = sc().range(3);
    const context = sc();
    const settings = { pool: [new Socket()] };
    const helper = () => settings.pool;
    const pending = Promise.resolve(1);
    expect(() => rdd.map(() => helper())).toThrow(
      /map at test\/api\/closures\.test\.ts:\d+ .*`helper > settings\.pool\[0\]`.* a Socket/,
    );
    expect(() => rdd.filter(() => pending)).toThrow(/`pending`, which is a Promise.*Await it/);
    expect(() => rdd.map(() => context.range(1))).toThrow(/`context`, which is the context/);
    expect(() => rdd.map(() => rdd.count())).toThrow(/`rdd`, which is an RDD.*join/);
    for (const value of [
      new WeakMap([[rdd, 1]]),
      [1].values(),
      new AbortController(),
      setTimeout(() => 0),
      new Proxy({}, {}),
    ]) {
      expect(() => rdd.map(() => value)).toThrow(/`value.*cannot be copied/);
    }
  });

  test("report a task's error with its message, its partition and the user's line", async () => {
    const error = await sc()
      .range(0, 4, 1, 4)
      .map((n) => explode(n))
      .collect()
      .catch((thrown) => thrown);
    const source = readFileSync(new URL('../fixtures/helpers.ts', import.meta.url), 'utf8').split('\n');
    const line = source.findIndex((text) => text.includes('the line that stacks must name')) + 1;
    expect(error).toBeInstanceOf(TaskError);
    expect(error.partition).toBe(3);
    expect(error.message).toMatch(/partition 3 .*RangeError: no 3/);
    expect(error.stack.split('\n')[1]).toMatch(new RegExp(`at .*explode .*fixtures/helpers\\.ts:${line}:`));
    expect(error.cause).toMatchObject({ name: 'RangeError', message: 'no 3' });
  });

  test('fail, saying why, on records that cannot be stored', async () => {
    const rdd = sc().range(1);
    await expect(rdd.map(() => ({ a: [{ f: () => 1 }] })).collect()).rejects.toThrow(/value\.a\[0\]\.f is a function/);
    await expect(rdd.map(() => new WeakSet()).collect()).rejects.toThrow(/a WeakSet/);
    await expect(rdd.map(() => new (class Local {})()).collect()).rejects.toThrow(/Local.*Declare the class outside/);
  });

  test('can ask which task they are in', async () => {
    const partitions = await sc()
      .range(0, 3, 1, 3)
      .map(() => TaskContext.get().partitionId)
      .collect();
    expect(sorted(partitions)).toEqual(upTo(3));
    expect(() => TaskContext.get()).toThrow(/only inside a function/);
  });
});
