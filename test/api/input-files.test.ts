/** What every reader shares: compression, formats that are not text, and files that change. */
import {
  appendFileSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Graph } from 'firesteel/graph';
import { CoordinateMatrix } from 'firesteel/matrix';
import { Session } from 'firesteel/sql';
import { describe, expect, test } from 'vitest';
import { sharedContext, upTo } from '../support/contexts.js';
import { ROOT, tempFile, tempFolder } from '../support/files.js';

const sc = sharedContext({ master: 'local[2]', conf: { 'spark.log.level': 'error' } });
const fixture = (name: string) => readFileSync(join(ROOT, 'test/fixtures/inputs', name));

/** Each lists its file at once, and counts the records when asked. */
const TEXT_READERS = {
  textFile: (path: string) => sc().textFile(path),
  wholeTextFiles: (path: string) => sc().wholeTextFiles(path),
  jsonLines: (path: string) => sc().jsonLines(path),
  multiLine: (path: string) => sc().jsonLines(path, { multiLine: true }),
  csv: (path: string) => new Session(sc()).read.csv(path),
  json: (path: string) => new Session(sc()).read.json(path, { schema: 'n int' }),
};

describe.each([
  ['zstd', 'zst'],
  ['bzip2', 'bz2'],
])('%s', (name, ending) => {
  // What the format's own tool made of 100,000 lines of "0 1 1", "1 1 1" and so on to "6 1 1", in blocks of 100 kB.
  const packed = fixture(`lines.${ending}`);
  const lines = upTo(100_000).map((n) => `${n % 7} 1 1`);
  const file = (bytes: Uint8Array) => tempFile(bytes, `input.${ending}`);

  test('is read by every reader, with pieces that follow one another', async () => {
    const twice = file(Buffer.concat([packed, fixture(`empty.${ending}`), packed]));
    expect((await sc().textFile(twice, 4).collect()).join()).toBe([...lines, ...lines].join());
    const path = file(packed);
    expect((await sc().wholeTextFiles(path).first())[1]).toBe(`${lines.join('\n')}\n`);
    expect(await TEXT_READERS.csv(path).count()).toBe(100_000);
    expect(await (await Graph.edgeListFile(sc(), path)).edges.count()).toBe(100_000);
    expect((await CoordinateMatrix.read(sc(), path)).numRows).toBe(7);
    expect(
      await sc()
        .textFile(file(fixture(`empty.${ending}`)))
        .count(),
    ).toBe(0);
  });

  test('is refused wherever it is cut off or damaged', async () => {
    const places = [1, 5, 9, 30, packed.length >> 1, packed.length - 5, packed.length - 2];
    const broken = [
      ...places.map((at) => packed.subarray(0, at)),
      ...places.map((at) => packed.map((byte, index) => (index === at ? ~byte : byte))),
      Buffer.concat([packed, Buffer.from('more text')]),
      Buffer.concat([packed, packed.subarray(0, 2)]),
    ];
    for (const bytes of broken)
      await expect(sc().textFile(file(bytes)).count()).rejects.toThrow(
        new RegExp(`input.${ending} (is not a whole ${name} file|was packed with a window)`),
      );
    await expect(sc().textFile(tempFile(packed)).count()).rejects.toThrow(`ends in .${ending}`);
  });
});

test.for([
  ['a.tar', /tar archive/],
  ['a.tar.gz', /tar archive/],
  ['a.zip', /zip archive/],
  ['a.xlsx', /xlsx workbook/],
  ['a.orc', /ORC file/],
  ['a.avro', /Avro file/],
  ['a.arrow', /Arrow or Feather file/],
  ['a.arrows', /Arrow or Feather file/],
  ['a.xz', /compressed with xz/],
] as const)('%s is refused as what it is', async ([name, message]) => {
  const path = name === 'a.tar.gz' ? tempFile(gzipSync(fixture('a.tar')), name) : tempFile(fixture(name));
  for (const read of Object.values(TEXT_READERS)) await expect(read(path).count()).rejects.toThrow(message);
  await expect(Graph.edgeListFile(sc(), path)).rejects.toThrow(message);
  await expect(CoordinateMatrix.read(sc(), path)).rejects.toThrow(message);
});

test('text that begins like a binary format is text', async () => {
  for (const line of ['ORCID\x01né', 'Obj\x01é', 'PAR1,é', 'BZh9 é', 'PK é', `${'é'.repeat(128)} ustar `])
    expect(await sc().textFile(tempFile(line)).collect()).toEqual([line]);
});

describe('a file that changes after it was listed', () => {
  const text = (count: number, digit: number) => `{"n":${digit}}\n`.repeat(count);
  const READERS = {
    ...TEXT_READERS,
    binaryFiles: (path: string) => sc().binaryFiles(path),
    binaryRecords: (path: string) => sc().binaryRecords(path, 8),
  };
  const CHANGES: Record<string, (path: string, count: number) => void> = {
    'one byte, with its time set back': (path, count) => {
      const { atime, mtime } = statSync(path);
      writeFileSync(path, text(count / 10, 1) + text(1, 2) + text(count - count / 10 - 1, 1));
      utimesSync(path, atime, mtime);
    },
    'another of equal size': (path, count) => (
      writeFileSync(`${path}.new`, text(count, 2)),
      renameSync(`${path}.new`, path)
    ),
    'longer text': (path, count) => writeFileSync(path, text(count + 1, 2)),
    'shorter text': (path) => truncateSync(path, 8),
    nothing: (path) => rmSync(path),
  };

  test.for(Object.keys(CHANGES))('to %s is an error for every reader', async (change) => {
    for (const count of [10, 50_000]) {
      const path = tempFile(text(count, 1));
      const readers = Object.values(READERS).map((read) => read(path));
      // A large file is known by its times, which move in ticks.
      await new Promise((resolve) => setTimeout(resolve, count > 10 ? 20 : 0));
      CHANGES[change](path, count);
      for (const reader of readers)
        await expect(reader.count()).rejects.toThrow(/has changed since it was listed|does not exist/);
    }
  });

  test('is an error for Parquet and object files', async () => {
    const [folder, session] = [tempFolder(), new Session(sc())];
    const write = async (n: number) => {
      await session.createDataFrame([{ n }]).coalesce(1).write.parquet(join(folder, 'table'), { overwrite: true });
      await sc().parallelize([n], 1).saveAsObjectFile(join(folder, 'objects'), { overwrite: true });
    };
    await write(1);
    const readers = [session.read.parquet(join(folder, 'table')), sc().objectFile(join(folder, 'objects'))];
    for (const reader of readers) await reader.collect();
    await write(2);
    for (const reader of readers) await expect(reader.collect()).rejects.toThrow('has changed since it was listed');
  });

  test('is an error while a task reads it', async () => {
    const path = tempFile(text(50_000, 1));
    const other = text(50_000, 2);
    const lines = sc()
      .textFile(path, 1)
      .mapPartitions(function* (all) {
        yield all.next().value;
        writeFileSync(path, other);
        yield* all;
      });
    await expect(lines.count()).rejects.toThrow('has changed since it was listed');
  });

  test('gives its listed rows if it was only added to, or written again as it was', async () => {
    for (const count of [10, 50_000]) {
      const path = tempFile(text(count, 1));
      const readers = [READERS.textFile(path), READERS.json(path)];
      if (count === 10) writeFileSync(path, text(count, 1));
      expect(await readers[0].count()).toBe(count);
      appendFileSync(path, text(5, 2));
      for (const reader of readers) expect(await reader.count()).toBe(count);
    }
  });
});
