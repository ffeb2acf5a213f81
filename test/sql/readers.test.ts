/** Folders, JSON documents, text, and Spark's way to name a format. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { col, type JsonOptions } from 'firesteel/sql';
import { describe, expect, test } from 'vitest';
import { sharedContext, sorted, upTo } from '../support/contexts.js';
import { ROOT, savedLines, tempFile, tempFolder } from '../support/files.js';
import { rowsOf, sessions, utc } from './support.js';

const session = sessions(sharedContext({ master: 'local[2]', conf: { 'spark.log.level': 'error' } }));

async function parquetOf(rows: object[]) {
  const path = join(tempFolder(), 'out');
  await session().createDataFrame(rows).coalesce(1).write.parquet(path);
  return readFileSync(join(path, 'part-00000.parquet'));
}

describe('a folder', () => {
  const names = upTo(30).map((at) => `c${at}`);
  const row = Object.fromEntries(names.map((name) => [name, 'x']));

  test.for(['csv', 'json', 'parquet', 'text'] as const)('of many small %s files fits in memory', async (format) => {
    const content = {
      csv: `${names.join()}\n${names.join()}\n`,
      json: JSON.stringify(row),
      parquet: await parquetOf([row]),
      text: 'x',
    };
    const folder = tempFolder(Object.fromEntries(upTo(140).map((n) => [`day=${n >> 1}/${n}.data`, content[format]])));
    const frame = session()
      .read.format(format)
      .options(format === 'csv' ? { header: true } : {})
      .load(folder);
    expect([(await frame.take(3)).length, await frame.count()]).toEqual([3, 140]);
    const days = await frame
      .filter(col('day').geq(3))
      .select('day', format === 'text' ? 'value' : 'c0')
      .collect();
    expect(sorted(days.map(({ day }) => day))).toEqual(
      upTo(140)
        .slice(6)
        .map((n) => n >> 1),
    );
  });

  test('of CSV files keeps their order and their own columns', async () => {
    const folder = tempFolder({
      1: 'a,b\n1,2\n',
      2: 'a,b\n3,4\n',
      3: 'b,a\n6,5\n',
      4: 'a;b\n7;8\n',
      5: 'a,b\n9,x\n',
      6: 'a,b\n',
    });
    expect(await rowsOf(session().read.csv(folder, { header: true, inferSchema: true }))).toEqual([
      [1, '2'],
      [3, '4'],
      [5, '6'],
      [7, '8'],
      [9, 'x'],
    ]);
    const broken = session().read.csv(tempFolder({ 1: '1,2\n', 2: '3,4\n5\n' }));
    await expect(broken.collect()).rejects.toThrow(/Line 2 of .*2 has 1 field/);
  });

  test('is read at any depth with recursiveFileLookup', async () => {
    const folder = tempFolder({ 'a.txt': 'a', 'x/k=1/b.txt': 'b', 'x/notes.md': 'c', '_tmp/d.txt': 'd' });
    const { read } = session();
    await expect(read.text(folder).count()).rejects.toThrow('recursiveFileLookup: true');
    const options = { recursiveFileLookup: true, pathGlobFilter: '*.{txt,log}' };
    expect(await read.text(folder, options).collect()).toEqual([{ value: 'a' }, { value: 'b' }]);
    await expect(read.text(folder, { ...options, pathGlobFilter: 'x/*' }).count()).rejects.toThrow('matches none');
  });

  test('that a log governs is refused, by any path but those of its files', async () => {
    const data = await parquetOf([{ n: 1 }]);
    const delta = tempFolder({ 'day=1/a.parquet': data, '_delta_log/0.json': '{"n":2}', '_delta_log/0.parquet': data });
    const { read } = session();
    for (const path of ['', 'day=1', '*/*.parquet'])
      await expect(read.parquet(join(delta, path)).count()).rejects.toThrow('is a Delta table');
    const allowed = [read.parquet([join(delta, 'day=1/a.parquet')]), read.parquet(join(delta, '_delta_log/*.parquet'))];
    for (const frame of allowed) expect(await frame.count()).toBe(1);
    const iceberg = tempFolder({ 'data/a.parquet': data, 'metadata/v1.metadata.json': '', 'metadata/snap-1.avro': '' });
    await expect(read.parquet(join(iceberg, 'data')).count()).rejects.toThrow('is an Iceberg table');
    await expect(read.parquet(tempFolder({ 'a.parquet': data, '.hoodie/x': '' })).count()).rejects.toThrow(
      'is a Hudi table',
    );
  });
});

test('what is not whole Parquet is refused', async () => {
  const data = await parquetOf([{ n: 1 }]);
  const count = (bytes: Uint8Array) => session().read.parquet(tempFile(bytes)).count();
  await expect(count(readFileSync(join(ROOT, 'test/fixtures/inputs/a.orc')))).rejects.toThrow('is an ORC file');
  const footer = data.length - 8 - data.readUInt32LE(data.length - 8);
  for (const bytes of [Buffer.alloc(0), data.subarray(0, -1), Buffer.from(data).fill(0xfc, footer, data.length - 8)])
    await expect(count(bytes)).rejects.toThrow('cannot be read as Parquet');
});

describe('JSON', () => {
  const json = (text: string | Uint8Array, options?: JsonOptions, name?: string) =>
    session({ 'spark.sql.files.maxPartitionBytes': 40 }).read.json(tempFile(text, name), options);
  const ROWS = [
    { id: 1, tags: ['],', '{'] },
    { id: 2, tags: [] },
    { id: 3, tags: null },
  ];

  test.for<[string, string | Uint8Array, JsonOptions?, string?]>([
    ['an array on one line', JSON.stringify(ROWS)],
    ['an indented array in UTF-16', Buffer.from(`\ufeff${JSON.stringify(ROWS, null, 2)}`, 'utf16le')],
    ['a packed array', gzipSync(JSON.stringify(ROWS)), {}, 'a.json.gz'],
    ['indented objects', ROWS.map((row) => JSON.stringify(row, null, 2)).join('\n')],
    ['an array on a later line', `${JSON.stringify(ROWS[0])}\n${JSON.stringify(ROWS.slice(1))}`],
    [
      'commas that start lines',
      ROWS.map((row) => JSON.stringify(row).replace(',', '\n,')).join(''),
      { multiLine: true },
    ],
  ])('reads %s', async ([, text, options, name]) => expect(await json(text, options, name).collect()).toEqual(ROWS));

  test("reads Python's NaN, beside long numbers and among text", async () => {
    const text = '{"x": NaN, "id": 9007199254740993, "s": NaN}\n{"x": -Infinity, "id": 1, "s": "NaN?"}\n';
    expect(await rowsOf(json(text))).toEqual([
      [NaN, 9007199254740993n, 'NaN'],
      [-Infinity, 1, 'NaN?'],
    ]);
  });

  test('names the record at fault in an array', async () => {
    await expect(json('[{"a":1},\n{"a":"x"}]', { schema: 'a int' }).collect()).rejects.toThrow(
      /Record 2, at line 2 of .*cannot hold 'x'/,
    );
    await expect(json('[{"a":1}, 5]').count()).rejects.toThrow(/Record 2.* must be an object/);
    await expect(json('[{"a":1},{"a":2}').count()).rejects.toThrow('cut short');
  });

  test('has modes and date patterns', async () => {
    const text = '{"n":1,"d":["31/01/2024"]}\n{"n":\n{"n":3,"d":["2024-01-31"]}\n';
    const read = (mode: JsonOptions['mode']) =>
      rowsOf(json(text, { schema: 'n int, d array<date>', dateFormat: 'dd/MM/yyyy', mode }));
    expect(await json('{"n":1,\n{"n":2}\n', { mode: 'DROPMALFORMED' }).collect()).toEqual([{ n: 2 }]);
    const good = [1, [utc('2024-01-31T00:00')]];
    await expect(read('FAILFAST')).rejects.toThrow(/Line [23] of/);
    expect(await read('DROPMALFORMED')).toEqual([good]);
    expect(await read('PERMISSIVE')).toEqual([good, [null, null], [3, null]]);
  });
});

test('text is a row for each line, or for each file', async () => {
  const [file, out] = [tempFile('a,"b\r\n\r\n é\x01 \n'), join(tempFolder(), 'out')];
  const lines = session({ 'spark.sql.files.maxPartitionBytes': 4 }).read.text(file);
  expect(await lines.collect()).toEqual([{ value: 'a,"b' }, { value: '' }, { value: ' é\x01 ' }]);
  expect(await rowsOf(session().read.text(file, { wholetext: true }))).toEqual([['a,"b\r\n\r\n é\x01 \n']]);
  await lines.write.text(out);
  expect(savedLines(out)).toEqual(['a,"b', '', ' é\x01 ']);
  await expect(session().range(1).write.text(out, { overwrite: true })).rejects.toThrow('one string column');
});

describe('format, load and save', () => {
  test.for(['parquet', 'CSV', 'json'])('write and read %s in zstd', async (format) => {
    const path = join(tempFolder(), 'out');
    const frame = session().range(4).withColumn('odd', col('id').mod(2));
    const writer = frame.write.format(format).options({ compression: 'ZSTD' }).partitionBy('odd');
    await writer.save(path);
    await expect(writer.save(path)).rejects.toThrow('already exists');
    await writer.mode('overwrite').option('path', path).save();
    await session().range(1).write.mode('ignore').save(path);
    expect(readdirSync(join(path, 'odd=1'))[0]).toMatch(format === 'parquet' ? /\.parquet$/ : /\.zst$/);
    const back = session().read.format(format).schema('id long').load(path);
    expect(await rowsOf(back.orderBy('id'))).toEqual(await rowsOf(frame));
  });

  test.for([
    ['csv', '31.01.2024,"Feb 1, 2024 9:05 PM"'],
    ['json', '{"d":"31.01.2024","t":"Feb 1, 2024 9:05 PM"}'],
  ])('write and read the dates of %s by a pattern', async ([format, line]) => {
    const [path, schema] = [join(tempFolder(), 'out'), 'd date, t timestamp'];
    const rows = [
      [utc('2024-01-31T00:00'), utc('2024-02-01T21:05')],
      [utc('2024-01-30T00:00'), null],
    ];
    const options = { dateFormat: 'dd.MM.yyyy', timestampFormat: 'MMM d, yyyy h:mm a' };
    await session().createDataFrame(rows, schema).coalesce(1).write.format(format).options(options).save(path);
    expect(savedLines(path)[0]).toBe(line);
    expect(await rowsOf(session().read.format(format).options(options).schema(schema).load(path))).toEqual(rows);
  });

  test('check what they are given', async () => {
    const [{ read }, { write }, file] = [session(), session().range(1), tempFile('a\n1\n')];
    expect(await read.option('HEADER', 'false').option('header', 'True').format('csv').load(file).columns()).toEqual([
      'a',
    ]);
    expect(() => read.format('delta')).toThrow('The format "delta" is not supported');
    expect(() => Reflect.apply(read.option, read, ['header'])).toThrow('is missing value');
    expect(() => read.option({ header: true } as never, true)).toThrow('use options');
    expect(() => Reflect.apply(read.csv, read, [file, {}, true])).toThrow('has no use for true');
    await expect(Reflect.apply(write.csv, write, [file, {}, 'gzip'])).rejects.toThrow("has no use for 'gzip'");
    expect(() => read.load()).toThrow('needs one path');
    expect(() => read.format('text').option('sep', ',').load(file)).toThrow('no option "sep" for text');
    expect(() => read.parquet(file, file as never)).toThrow('several paths go in an array');
    expect(() => read.csv(file, { recursiveFileLookup: 1 as never })).toThrow('true or false');
    await expect(write.option('compresion', 'gzip').save(file)).rejects.toThrow('Did you mean "compression"?');
    expect(() => write.mode('append' as never)).toThrow('The mode must be');
  });
});
