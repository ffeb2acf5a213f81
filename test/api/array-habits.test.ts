/** What works on arrays gives the same answer on an RDD, or says why not. */
import { expect, test } from 'vitest';
import { sharedContext, sorted, upTo, warnings } from '../support/contexts.js';

const sc = sharedContext({ master: 'local[2]' });
const WORDS = ['head', 'a', 'bb', 'ccc', 'dd', 'e', 'ff'];
const words = () => sc().parallelize(WORDS, 3);

test('a function that takes an index gets the index in the whole RDD', async () => {
  const told = warnings();
  expect(
    await words()
      .filter((_, i) => i > 0)
      .map((word, n) => `${n}${word}`)
      .flatMap((word, at) => (at ? [word] : []))
      .collect(),
  ).toEqual(
    WORDS.filter((_, i) => i > 0)
      .map((word, n) => `${n}${word}`)
      .flatMap((word, at) => (at ? [word] : [])),
  );
  expect(
    await words()
      .keyBy((_, i) => i)
      .collect(),
  ).toEqual([...WORDS.entries()]);
  expect(
    await words()
      .mapAsync(async (_, i) => i)
      .collect(),
  ).toEqual(upTo(7));
  expect(
    await words()
      .groupBy((_, i) => i % 3)
      .lookup(0),
  ).toEqual([['head', 'ccc', 'ff']]);
  expect(
    await words()
      .map((...args) => args[1])
      .collect(),
  ).toEqual(upTo(7));
  const total = sc().longAccumulator();
  await words().foreach((_, i) => total.add(i));
  expect(total.value).toBe(21);
  const numbered = (word, index) => [index, word];
  const weighted = (word, place) => word.length * place;
  expect(await words().map(numbered).collect()).toEqual(WORDS.map(numbered));
  expect(await words().map(weighted.bind(null)).collect()).toEqual(WORDS.map(weighted));
  expect(told).toEqual([]);
});

test('a function with an optional second parameter keeps its answer, quietly', async () => {
  const told = warnings();
  const helpers = [
    Number,
    parseInt,
    JSON.parse,
    (text, radix = 10) => parseInt(text, radix),
    (text, radix) => parseInt(text, radix),
    (text, scale) => text * (scale ?? 1),
    (text, scale) => (scale ? text * scale : +text),
    (text, options) => (options?.negate ? -text : +text),
    (text, mode) => (mode === 'negate' ? -text : +text),
    (text, _unused) => +text,
  ];
  const texts = sc().parallelize(['10', '11', '12'], 2);
  for (const helper of helpers) expect(await texts.map(helper).collect(), String(helper)).toEqual([10, 11, 12]);
  expect(await texts.max(parseInt)).toBe('12');
  expect(told).toEqual([]);

  const tagged = (text, tag) => ({ text, tag });
  expect(await texts.map(tagged).first()).toEqual({ text: '10', tag: undefined });
  expect(told).toEqual([expect.stringMatching(/map at test.api.array-habits.test.ts:\d+ leaves `tag` undefined/)]);
});

test('a parameter that nothing can be passed for is refused, and an iterator read as an array draws a warning', async () => {
  const pairs = words().keyBy((word) => word.length);
  expect(() => words().filter((word, i, all) => all.indexOf(word) === i)).toThrow(
    /habits.test.ts:\d+ .*`all` is undef/,
  );
  expect(() => pairs.mapValues((word, key) => word + key)).toThrow(/`key` is undefined. For the key too, use map/);
  expect(() => pairs.reduceByKey((a, b, i) => a + b + i)).toThrow('`i` is undefined');
  expect(() => words().mapPartitions((_, part) => [part])).toThrow('use mapPartitionsWithIndex');
  await expect(words().reduce((a, b, i) => a + b + i)).rejects.toThrow('give it a start value');
  const told = warnings();
  words().mapPartitions((records) => [records.length]);
  await words()
    .flatMap((word) => (word === 'head' ? [] : word))
    .count();
  expect(told).toEqual([
    expect.stringContaining('[...records]'),
    expect.stringMatching(/test.ts:\d+ returned a string/),
  ]);
});

test("reduce applies a start value once, whatever the function's type, and still takes options", async () => {
  const told = warnings();
  const numbers = [5, 1, 4, 1, 3];
  const cases = [
    [(a, b) => a + b, () => 100],
    [(a, b) => a + b, () => ''],
    [(a, b) => a - b, () => 0],
    [(sum, x) => sum + x * x, () => 0],
    [(sum, x, i) => sum + x * i, () => 0],
    [(best, x) => (best === null || x > best ? x : best), () => null],
    [(all, x) => [x, ...all], () => []],
    [(seen, x) => seen.add(x), () => new Set()],
    [(tally, x) => ((tally[x] = (tally[x] ?? 0) + 1), tally), () => ({})],
    [(all, x) => ({ ...all, [x]: true }), () => ({})],
    [(all, x) => Object.assign(all, { [x]: true }), () => ({})],
    [({ sum }, x) => ({ sum: sum + x }), () => ({ sum: 1 })],
  ];
  const rdd = sc().parallelize(numbers, 3);
  for (const [f, start] of cases) expect(await rdd.reduce(f, start()), String(f)).toEqual(numbers.reduce(f, start()));
  expect(
    await sc()
      .emptyRDD()
      .reduce((a, b) => a + b, 7),
  ).toBe(7);
  expect(await rdd.reduce((a, b) => a + b, {})).toBe(14);
  expect(await rdd.map((n) => ({ n })).reduce((a, b) => ({ n: a.n + b.n }), {})).toEqual({ n: 14 });
  await expect(rdd.reduce((a, b) => a + b, { signal: AbortSignal.abort() })).rejects.toThrow('cancelled');
  await expect(rdd.reduce((a, b) => a - b, 0, { signal: AbortSignal.abort() })).rejects.toThrow('cancelled');
  expect(told).toEqual([]);
});

test("a comparator's result is checked", async () => {
  const numbers = sc().parallelize([3, Infinity, 1, Infinity, 2], 2);
  for (const compare of [
    (a, b) => a - b,
    (a, b) => (a > b ? 1 : 0),
    (a, b) => (a < b ? -1 : 0),
    (a, b) => BigInt(Math.min(a, 9) - Math.min(b, 9)),
    (a, b) => {
      if (a !== b) return a < b ? -0.5 : 0.5;
    },
  ]) {
    expect(await numbers.takeOrdered(3, compare)).toEqual([1, 2, 3]);
    expect(await numbers.top(3, compare)).toEqual([Infinity, Infinity, 3]);
  }
  await expect(numbers.takeOrdered(2, (a, b) => a > b)).rejects.toThrow(/comparator returned (true|false) for/);
  await expect(words().min((a, b) => a - b)).rejects.toThrow('comparator returned NaN');
  await expect(numbers.max((a, b) => void (a - b))).rejects.toThrow('comparator returned undefined');
  const told = warnings();
  expect(await numbers.max((a, b) => a > b)).toBe(Infinity);
  expect(told).toEqual([expect.stringContaining('returns a boolean')]);
});

test('any thenable is awaited, and so runs', async () => {
  const later = (work) => ({ then: (done) => void setTimeout(() => done(work())) });
  const numbers = sc().parallelize([1, 2, 3], 2);
  const result = numbers
    .map((n) => later(() => n * 2))
    .filter((n) => later(() => n > 2))
    .flatMap((n) => later(() => [n, n + 1]))
    .mapAsync((n) => later(() => n))
    .keyBy((n) =>
      Object.assign(
        () => {},
        later(() => n % 2),
      ),
    )
    .mapValues((n) => later(() => -n))
    .flatMapValues((n) => later(() => [n]))
    .mapPartitions((pairs) => later(() => [...pairs]))
    .mapPartitions((pairs) => ({ [Symbol.asyncIterator]: () => ({ next: () => later(() => pairs.next()) }) }));
  expect(sorted(await result.map(String).collect())).toEqual(['0,-4', '0,-6', '1,-5', '1,-7']);
  const calls = sc().longAccumulator();
  await numbers.foreach(() => later(() => calls.add(1)));
  await numbers.foreachPartition(() => later(() => calls.add(10)));
  expect(calls.value).toBe(23);

  let hasRun = false;
  const remove = sc().addListener(() => ({ then: () => (hasRun = true) }));
  await numbers.count();
  remove();
  expect(hasRun).toBe(true);
});

test('a function that cannot wait is refused a thenable, even one that it returns only once', async () => {
  class Later {
    then(done) {
      done(0);
    }
  }
  const add = (a, b) => (b === 2 ? new Later() : a + b);
  const numbers = sc().parallelize([1, 2, 3], 1);
  const pairs = numbers.keyBy(() => 0);
  const total = sc().accumulator(0, { merge: add });
  for (const action of [
    () => numbers.reduce(add),
    () => numbers.reduce(add, 0),
    () => numbers.fold(0, add),
    () => pairs.reduceByKey(add).count(),
    () => pairs.foldByKey(0, add).count(),
    () => numbers.top(1, add),
    () => numbers.min((n) => add(0, n)),
    () => numbers.foreach((n) => total.add(n)),
  ])
    await expect(action(), String(action)).rejects.toThrow('returned a promise or another thenable');
});
