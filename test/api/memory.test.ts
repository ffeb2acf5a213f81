/** Small twins of the benchmark's runs on data larger than memory. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ownContext, sharedContext, watch } from '../support/contexts.js';
import { filesUnder, tempFolder } from '../support/files.js';

describe('an executor of 128 MiB', () => {
  const sc = sharedContext({
    master: 'local[1]',
    conf: { 'spark.executor.memory': '128m', 'spark.log.level': 'error' },
  });
  const RECORDS = 200_000;
  /** 200 MB, with the keys in a scrambled order. */
  const wide = () =>
    sc()
      .range(0, RECORDS, 1, 2)
      .map((n) => [(n * 7919) % RECORDS, String(n).padEnd(1000, '.')]);

  test('sorts, reduces and joins more than it can hold', async () => {
    const seen = watch(sc());
    expect(
      await wide()
        .sortByKey(true, 1)
        .zipWithIndex()
        .filter(([[key], index]) => key === index)
        .count(),
    ).toBe(RECORDS);
    expect(
      await wide()
        .reduceByKey((a) => a, 1)
        .count(),
    ).toBe(RECORDS);
    expect(
      await wide()
        .join(wide(), 1)
        .filter(([, [a, b]]) => a === b)
        .count(),
    ).toBe(RECORDS);
    expect(seen.total('spillBytes')).toBeGreaterThan(800e6);
    expect(seen.of('executorRemoved')).toEqual([]);
  });

  test('holds millions of distinct keys in one partition', async () => {
    expect(
      await sc()
        .range(0, 4e6, 1, 1)
        .map((n) => [n % 3e6, 1])
        .reduceByKey((a, b) => a + b, 1)
        .filter(([, n]) => n === 2)
        .count(),
    ).toBe(1e6);
  });

  test('joins when one key has half the rows, on either side', async () => {
    const skewed = wide().map(([key, text]) => [key % 2 ? key : -1, text]);
    const few = sc().parallelize([
      [-1, 'a'],
      [-1, 'b'],
      [1, 'c'],
    ]);
    expect(await skewed.join(few, 1).count()).toBe(RECORDS + 1);
    expect(await few.fullOuterJoin(skewed, 1).count()).toBe(RECORDS + RECORDS / 2);
  });

  test('names the key of a group that cannot fit', async () => {
    await expect(
      wide()
        .map(([, text]) => ['the hot key', text])
        .groupByKey()
        .count(),
    ).rejects.toThrow(/key 'the hot key' do not fit in memory.*reduceByKey/);
  });

  test('reads a text file larger than itself in one partition', async () => {
    const file = join(tempFolder(), 'large.txt');
    writeFileSync(file, Buffer.alloc(200e6, `${'word '.repeat(19)}last\n`));
    expect(
      await sc()
        .textFile(file)
        .coalesce(1)
        .mapPartitions(function* (lines) {
          for (const line of lines) yield line.length;
        })
        .sum(),
    ).toBe(198e6);
  });

  test('evicts the least recently used cache, to disk where the level allows', async () => {
    const computed = sc().longAccumulator();
    // The cache holds 38 MiB: two of these.
    const block = () =>
      sc()
        .range(0, 15, 1, 1)
        .map((n) => (n === 0 && computed.add(1), new Uint8Array(2 ** 20).fill(n)));
    const [a, b, c, d] = [block().cache(), block().cache(), block().cache(), block().persist('MEMORY_AND_DISK')];
    const recomputed = async (...rdds: (typeof a)[]) => {
      computed.reset();
      for (const rdd of rdds) expect(await rdd.map((bytes) => bytes[9]).sum()).toBe(105);
      return computed.value;
    };
    expect(await recomputed(a, b, a, c)).toBe(3);
    expect(await recomputed(a, c)).toBe(0);
    expect(await recomputed(b)).toBe(1);
    expect(await recomputed(d, a, b, c)).toBe(4);
    expect(await recomputed(d)).toBe(0);
    const tooLarge = wide().persist('MEMORY_AND_DISK');
    expect([await tooLarge.count(), await tooLarge.count(), await wide().cache().count()]).toEqual([
      RECORDS,
      RECORDS,
      RECORDS,
    ]);
  });

  test('is bounded on and off the heap, and is replaced', async () => {
    const hoard = (make: () => unknown) =>
      sc()
        .range(1)
        .foreach(() => {
          for (const kept = []; ;) kept.push(make());
        });
    await expect(hoard(() => new Array(1000).fill(0.5))).rejects.toThrow(/ran out of memory.*--executor-memory/);
    await expect(hoard(() => Buffer.alloc(2 ** 20, 1))).rejects.toThrow(/ran out of memory.*--executor-memory/);
    expect(await sc().range(3).count()).toBe(3);
  });
});

test('rounds of shuffle, cache and broadcast leave memory and scratch files flat', async () => {
  const scratch = tempFolder();
  const sc = await ownContext('local[1]', { 'spark.local.dir': scratch, 'spark.executor.memory': '128m' });
  const files: number[] = [];
  for (let round = 0; round < 450; round++) {
    // Kept, these broadcasts alone would take more than the executor is allowed.
    const table = sc.broadcast(new Uint8Array(2 ** 20).fill(round));
    const sums = sc
      .range(0, 10, 1, 1)
      .map((n) => [n % 2, table.value[n]])
      .reduceByKey((a, b) => a + b)
      .persist('DISK_ONLY');
    expect(await sums.values().sum()).toBe(10 * (round % 256));
    if (round % 20 === 0) files.push(filesUnder(scratch).length);
  }
  expect(Math.max(...files)).toBeLessThan(450);
});
