import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import * as F from 'firesteel/sql';
import { col, type CsvOptions } from 'firesteel/sql';
import { describe, expect, test } from 'vitest';
import { sharedContext, sorted, watch } from '../support/contexts.js';
import { filesUnder, savedLines, sharedFile, tempFile, tempFolder } from '../support/files.js';
import { plainDuckDb, rowsOf, sessions, typesOf, utc } from './support.js';

process.env.TZ = 'America/St_Johns';
const context = sharedContext({ master: 'local[2]', conf: { 'spark.log.level': 'error' } });
const session = sessions(context);
const inSplits = (bytes: number) => session({ 'spark.sql.files.maxPartitionBytes': bytes });
const INFERRED = { header: true, inferSchema: true };
const csv = (content: string | Uint8Array, options?: CsvOptions) =>
  session().read.csv(tempFile(content, 'data.csv'), { ...INFERRED, ...options });

describe('public files', () => {
  const filesIn = (folder: string, pattern: RegExp) =>
    readdirSync(folder)
      .filter((name) => pattern.test(name))
      .map((name) => join(folder, name));
  const expectedOf = (path: string) =>
    JSON.parse(
      readFileSync([path, path.replace(/\.\w+$/, '')].map((stem) => `${stem}.expected.json`).find(existsSync)!, 'utf8'),
    );

  /** As the answers spell values. */
  function spelt(value: unknown, type: string): unknown {
    if (value === null) return null;
    if (Buffer.isBuffer(value))
      return value
        .toString('latin1')
        .replace(/[^ -~]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
    if (value instanceof Date) return value.toISOString().replace('T', ' ').replace('.000Z', '');
    if (Array.isArray(value)) return value.map((element) => spelt(element, type));
    return type.includes('long') ? String(value) : value;
  }

  async function checkSummary(
    frame: F.DataFrame,
    expected: { rowCount: number; columns: { name: string; nulls: number; sum?: number | string }[] },
    name: string,
  ) {
    const types = await frame.schema();
    const exact = (index: number) =>
      types[index].type === 'long' ? col(types[index].name).cast('decimal(38,0)') : col(types[index].name);
    const parts = expected.columns.flatMap(({ name: column, sum }, index) => [
      F.count(column).alias(`n${index}`),
      ...(sum === undefined || sum === null ? [] : [F.sum(exact(index)).alias(`s${index}`)]),
    ]);
    const found = await frame.agg(F.count().alias('rows'), parts).first();
    expect([found.rows, types.map((field) => field.name)], name).toEqual([
      expected.rowCount,
      expected.columns.map((column) => column.name),
    ]);
    expected.columns.forEach(({ name: column, nulls, sum }, index) => {
      expect(found[`n${index}`], `${name} ${column}`).toBe(expected.rowCount - nulls);
      if (typeof sum === 'string') expect(String(found[`s${index}`]), `${name} ${column}`).toBe(sum);
      else if (typeof sum === 'number')
        expect(Math.abs(Number(found[`s${index}`]) - sum), `${name} ${column}`).toBeLessThan(
          1e-5 + 1e-9 * Math.abs(sum),
        );
    });
  }

  test('each Parquet file reads to its answers, or is refused by name', async (t) => {
    const REFUSED = {
      'hadoop_lz4_compressed.parquet': /compressed with Hadoop's deprecated LZ4/,
      'int96_from_spark.parquet': /INT96 timestamp outside the years 1 to 9999/,
    };
    const folder = sharedFile(t, 'parquet');
    for (const path of filesIn(folder, /\.parquet$/)) {
      const [frame, expected, name] = [session().read.parquet(path), expectedOf(path), relative(folder, path)];
      if (name in REFUSED) {
        await expect(frame.collect()).rejects.toThrow(new RegExp(`${name}.*${REFUSED[name].source}`));
        continue;
      }
      await checkSummary(frame, expected, name);
      const [types, rows] = [await frame.schema(), await frame.collect()];
      if (expected.rows)
        expect(
          rows.map((row) => Object.fromEntries(types.map(({ name, type }) => [name, spelt(row[name], type)]))),
          name,
        ).toEqual(expected.rows);
      else {
        const published = session().read.csv(join(folder, expected.allRowsIn), { header: true });
        expect(
          rows.map((row) => Object.values(row).map((value) => (value === null ? null : String(value)))),
          name,
        ).toEqual(await rowsOf(published));
      }
    }
  });

  test('each taxi file reads to its answers, in several splits', async (t) => {
    for (const path of filesIn(sharedFile(t, 'taxi'), /^(yellow|green).*\.(csv|parquet)$/)) {
      const [{ read }, expected] = [inSplits(600_000), expectedOf(path)];
      const frame = path.endsWith('.csv') ? read.csv(path, INFERRED) : read.parquet(path);
      await checkSummary(frame, expected, path);
      const byHour = new Map(
        (await rowsOf(frame.groupBy(F.hour(expected.pickup.column)).count())) as [number, number][],
      );
      expect(
        expected.tripsByPickupHour.map((_, hour) => byHour.get(hour) ?? 0),
        path,
      ).toEqual(expected.tripsByPickupHour);
    }
  });

  test('each CSV case reads to its answers', async (t) => {
    for (const path of filesIn(sharedFile(t, 'csv'), /\.csv$/))
      expect(await session().read.csv(path, { header: true }).collect(), path).toEqual(expectedOf(path));
  });
});

describe('CSV', () => {
  test('gives the same rows at every split size', async () => {
    const field = fc.option(
      fc.string({ unit: fc.constantFrom('a', 'é', '"', ',', '\n', '\r\n', '\r', ' ', '😀'), maxLength: 6 }),
    );
    const table = fc.array(fc.tuple(field, field), { minLength: 4, maxLength: 12, size: 'max' });
    const quoted = (text: string | null) =>
      text === null ? '' : /^[aé😀][^,\r\n]*$/u.test(text) ? text : `"${text.replaceAll('"', '""')}"`;
    const property = fc.asyncProperty(
      table,
      fc.integer({ min: 5, max: 40 }),
      fc.constantFrom('\n', '\r\n', '\r'),
      fc.constantFrom('utf8', 'utf16le'),
      async (rows, bytes, end, encoding) => {
        const text = `\ufeffn,a,b${rows.map((row, index) => `${end}${index},${row.map(quoted).join()}`).join('')}`;
        const frame = inSplits(encoding === 'utf8' ? bytes : 2 * bytes + 1).read.csv(
          tempFile(Buffer.from(text, encoding)),
          { header: true },
        );
        expect(await rowsOf(frame)).toEqual(rows.map((row, index) => [String(index), ...row]));
      },
    );
    await fc.assert(property, {
      seed: 3,
      numRuns: Number(process.env.QUERIES ?? 10),
      endOnFailure: true,
      unbiased: true,
    });
  });

  test('has one schema across splits and files, and keeps every digit', async () => {
    const folder = tempFolder({
      'a.csv': `n,big,exact,code,when,empty\n${'1,1,1,1,2024-01-31,\n'.repeat(9)}1.5,9007199254740993,0.1234567890123456789,007,2024-02-29 10:00,\n`,
      'b.csv.gz': gzipSync('CODE;N;flag\n8;2;TRUE\n'),
    });
    const frame = inSplits(60).read.csv(folder, INFERRED);
    expect(await typesOf(frame)).toBe(
      'n double, big long, exact decimal(20,19), code string, when timestamp, empty string, flag boolean',
    );
    expect((await rowsOf(frame)).slice(-2)).toEqual([
      [1.5, 9007199254740993n, '0.1234567890123456789', '007', utc('2024-02-29T10:00'), null, null],
      [2, null, null, '8', null, null, true],
    ]);
  });

  test('tells a large amount from a printed double', async () => {
    const text = 'amount,time\n99999999999999.99,1700000000.1234567\n';
    expect(await csv(text).collect()).toEqual([{ amount: '99999999999999.99', time: 1700000000.1234567 }]);
  });

  const CLEAN = 'name,price,day\nZoë,1234.5,2024-01-31 14:05\nAl,0.25,2024-02-01 09:00\n';
  test.for<[string, string | Uint8Array, CsvOptions?]>([
    ['clean', CLEAN],
    ['semicolons and decimal commas', 'name;price;day\r\nZoë;1.234,5;31.01.2024 14:05\r\nAl;0,25;1.2.2024 09:00\r\n'],
    ['UTF-16 with tabs', Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
    ['a legacy code page', Buffer.from(CLEAN, 'latin1'), { encoding: 'windows-1252' }],
    ['a title and empty rows', `Prices in 2024,,\n,,\n${CLEAN}\n,,\n`],
    ["Excel's separator line", `sep=|\n${CLEAN.replaceAll(',', '|')}`],
    [
      'American dates and grouped digits',
      'name, price, day\nZoë, "1,234.50",1/31/24 2:05 PM\nAl, .25,2/1/24 9:00 AM\n',
    ],
    [
      'names of months, and offsets',
      'name,price,day\nZoë,1.2345e3,31-Jan-2024 14:05\nAl,+0.25,2024-02-01T10:00:00+01:00\n',
    ],
    [
      'comments, and a schema by name',
      `# made "by hand\n${CLEAN}`,
      { comment: '#', schema: 'name string, price double, day timestamp' },
    ],
  ])('reads %s', async ([, content, options]) => {
    expect(await csv(content, options).collect()).toEqual([
      { name: 'Zoë', price: 1234.5, day: utc('2024-01-31T14:05') },
      { name: 'Al', price: 0.25, day: utc('2024-02-01T09:00') },
    ]);
  });

  test.for<[string | Uint8Array, RegExp, CsvOptions, unknown[][]]>([
    [
      'd\n01/02/2024\n',
      /"d" has 01\/02\/2024, which may have the day first or the month.*dateOrder/,
      { dateOrder: 'dmy' },
      [[utc('2024-02-01T00:00')]],
    ],
    ['a;b\n1.234;x\n', /"a" has 1\.234.*decimal/, { decimal: ',' }, [[1234, 'x']]],
    ['a,b;c\nd,e;f\n', /separated by "," or by ";"/, { sep: ';' }, [['d,e', 'f']]],
    ['price\n1,5\n2,25\n', /Line 2 of .* has 2 fields where 1 was expected/, { sep: ';' }, [[1.5], [2.25]]],
    [
      Buffer.from('a\nb\ncafé\n', 'latin1'),
      /Line 3 of .* is not valid utf-8.*windows-1252/,
      { encoding: 'latin1' },
      [['b'], ['café']],
    ],
    [
      'a,b\n"1\n",2\n3\n',
      /Line 4 of .* has 1 field where 2 were expected/,
      { mode: 'PERMISSIVE' },
      [
        [1, 2],
        [3, null],
      ],
    ],
    ['a,b\n1,2,3\n4,5\n', /Line 2 of .* has 3 fields/, { mode: 'DROPMALFORMED' }, [[4, 5]]],
    [
      'a,b\n1,x\n2,"y\n3,z\n',
      /Line 3 of .* opens a quote that is never closed/,
      { quote: '' },
      [
        [1, 'x'],
        [2, '"y'],
        [3, 'z'],
      ],
    ],
    ['a\n"x\\"y"\n', /Line 2 of .* has text after a closing quote/, { escape: '\\' }, [['x"y']]],
  ])('names what is wrong or ambiguous in %j', async ([content, message, remedy, rows]) => {
    await expect(csv(content).collect()).rejects.toThrow(message);
    expect(await rowsOf(csv(content, remedy))).toEqual(rows);
  });

  test('a value that the schema cannot hold is named by its line, in any split', async () => {
    const path = tempFile(`${'1,1.25\n'.repeat(20)}NA,1.255\n`);
    const read = (options: CsvOptions) => rowsOf(inSplits(50).read.schema('a int, b decimal(4,2)').csv(path, options));
    await expect(read({})).rejects.toThrow(/Line 21 of .* has 'NA' in the column "a", which is integer/);
    await expect(read({ nullValue: 'NA' })).rejects.toThrow(/Line 21 of .* has '1\.255'/);
    expect((await read({ mode: 'PERMISSIVE' })).slice(-2)).toEqual([
      [1, '1.25'],
      [null, null],
    ]);
    expect(() => session().read.option('heder', true).csv(path)).toThrow('Did you mean "header"?');
  });
});

describe('JSON Lines', () => {
  test('merges the fields of all lines, and keeps every digit', async () => {
    const path = tempFile(
      '{"a":1,"b":{"c":[1]},"m":1}\n\n{"A":2.5,"b":{"d":"x"},"m":[true],"id":9007199254740993,"p":0.12345678901234567891,"e":{}}\n',
    );
    const frame = inSplits(20).read.json(path);
    expect(await typesOf(frame)).toBe(
      'a double, b struct<c:array<long>,d:string>, m string, id long, p decimal(38,20), e string',
    );
    expect(await rowsOf(frame)).toEqual([
      [1, { c: [1], d: null }, '1', null, null, null],
      [2.5, { c: null, d: 'x' }, '[true]', 9007199254740993n, '0.12345678901234567891', '{}'],
    ]);
    await expect(session().read.json(path, { schema: 'a int' }).collect()).rejects.toThrow(
      /Line 3 of .*: a is integer, which cannot hold 2\.5/,
    );
    await expect(session().read.json(tempFile('{"a":1}\n[1]\n')).count()).rejects.toThrow(
      /Line 2 of .* must hold one object/,
    );
  });

  test('drops no digit and no key without being told to', async () => {
    const { read } = session();
    const mixed = tempFile('{"a":0.5}\n{"a":9007199254740993}\n');
    await expect(read.json(mixed).collect()).rejects.toThrow(/Line 2 of .*: 9007199254740993 shares a field/);
    expect(await rowsOf(read.json(mixed, { schema: 'a double' }))).toEqual([[0.5], [2 ** 53]]);
    const scientific = read.json(tempFile('{"a":1.2345678901234567891e5}\n'), { schema: 'a decimal(30,15)' });
    expect(await rowsOf(scientific)).toEqual([['123456.789012345678910']]);
    await expect(read.json(tempFile('{"a":1,"A":2}\n')).collect()).rejects.toThrow(/Line 1 of .*differ only in case/);
  });
});

describe('Parquet', () => {
  test('matches columns by name in each file, and widens them', async () => {
    const [folder, duckdb] = [tempFolder(), await plainDuckDb()];
    await duckdb(`COPY (SELECT 1 AS id, 1.5::FLOAT AS fee, 'x' AS odd, TIMESTAMPTZ '2024-01-01 12:00:00+02' AS seen) TO '${folder}/a[1].parquet';
      COPY (SELECT 2 AS odd, 2::BIGINT AS Fee, 5000000000 AS ID) TO '${folder}/a1.parquet'`);
    const frame = session().read.parquet(folder);
    expect(await frame.drop('odd').orderBy('id').collect()).toEqual([
      { Fee: 1.5, ID: 1, seen: utc('2024-01-01T10:00') },
      { Fee: 2, ID: 5e9, seen: null },
    ]);
    await expect(frame.collect()).rejects.toThrow(/"odd" is integer in .*a1\.parquet but string in/);
    expect(await rowsOf(session().read.parquet(folder, { schema: { odd: 'string' } }))).toEqual([['2'], ['x']]);
    await expect(session().read.parquet(tempFile('id\n1\n')).count()).rejects.toThrow(
      /input\.txt cannot be read as Parquet/,
    );
    await expect(session().read.parquet(`${folder}/*.nothing`).count()).rejects.toThrow('No file matches');
  });

  test('refuses a decimal of over 38 digits, and reads the columns beside it', async () => {
    const path = join(tempFolder(), 'wide.parquet');
    await (
      await plainDuckDb()
    )(`COPY (SELECT 1.25::DECIMAL(38,2) AS x, [0.5::DOUBLE] AS y) TO '${path}'`);
    // The footer's scale and precision, with 38 made 40.
    const wide = readFileSync(path, 'latin1').replaceAll('\x15\x04\x15\x4c', '\x15\x04\x15\x50');
    const frame = session().read.parquet(tempFile(Buffer.from(wide, 'latin1')));
    await expect(frame.collect()).rejects.toThrow(/"x" in .* has a decimal of over 38 digits/);
    expect(await rowsOf(frame.drop('x'))).toEqual([[[0.5]]]);
  });

  test.for([2048, 1e6])('reads each row once from groups of %i', async (rows) => {
    const path = join(tempFolder(), 'numbers.parquet');
    await (
      await plainDuckDb()
    )(`COPY (FROM range(20000) t(id)) TO '${path}' (ROW_GROUP_SIZE ${rows})`);
    const { total } = watch(context());
    const rdd = await inSplits(25_000).read.parquet(path).toRDD<{ id: number }>();
    expect(rdd.getNumPartitions()).toBeGreaterThan(2);
    expect((await rdd.collect()).every(({ id }, index) => id === index)).toBe(true);
    expect(total('inputRecords')).toBe(20_000);
  });
});

describe('writing', () => {
  const SCHEMA = 'id long, `a "b", c` string, money decimal(30,10), x double, at timestamp, day date';
  const ROWS = [
    [
      2n ** 63n - 1n,
      'one,\r\n"two"',
      '12345678901234567890.0123456789',
      NaN,
      utc('2024-03-10T02:30:00.250'),
      utc('1969-12-31T00:00'),
    ],
    [1, '', '-0.0000000001', -Infinity, null, null],
    [2, null, null, 0.1, null, null],
  ];

  test.for([
    ['parquet', { compression: 'zstd' }],
    ['csv', { header: true }],
    ['json', { compression: 'gzip' }],
  ] as const)('%s comes back as it went', async ([format, options]) => {
    const path = join(tempFolder(), "it's out");
    await session()
      .createDataFrame(ROWS, SCHEMA)
      .repartition(2)
      .write[format](path, options as never);
    const reader = session().read.schema(SCHEMA);
    const back = reader[format](path, format === 'csv' ? options : {});
    expect(await rowsOf(back.orderBy('money'))).toEqual(ROWS.toReversed());
    expect(readdirSync(path)).toContain('_SUCCESS');
  });

  test('a decimal with no whole part is written as JSON', async () => {
    const [path, schema] = [join(tempFolder(), 'out'), 'x decimal(38,38), y decimal(20,20)'];
    const rows = [
      [`-0.${'9'.repeat(38)}`, `0.${'9'.repeat(20)}`],
      [null, null],
    ];
    await session().createDataFrame(rows, schema).coalesce(1).write.json(path);
    expect(await rowsOf(session().read.json(path, { schema }))).toEqual(rows);
  });

  test('values name folders safely, come back as columns, and spare the files that a filter rules out', async () => {
    const path = join(tempFolder(), 'table');
    const rows = ['../up', 'a=b%20/é', '', null, '__HIVE_DEFAULT_PARTITION__', 'NULL'].map((key, index) => [
      index,
      key,
      2023 + (index % 2),
    ]);
    await session().createDataFrame(rows, 'n int, key string, _year int').write.partitionBy('key', '_year').json(path);
    expect(filesUnder(path).map((file) => relative(path, file.path))).toContain(
      'key=%2E.%2Fup/_year=2023/part-00000.jsonl',
    );
    const frame = session().read.json(path);
    expect(sorted(await rowsOf(frame))).toEqual(rows);
    const some = frame.filter(col('_year').eq(2024).and(col('key').isNotNull()));
    expect(sorted(await rowsOf(some.select('n')))).toEqual([[1], [5]]);
    expect(await some.explainString()).toContain('2 of 6 files');
  });

  test('output appears whole or not at all', async () => {
    const folder = tempFolder();
    const path = join(folder, 'out');
    const { total } = watch(context());
    await session().range(3).write.csv(path);
    expect([total('outputRecords'), savedLines(path)]).toEqual([3, ['0', '1', '2']]);
    await expect(session().range(1).write.csv(path)).rejects.toThrow('already exists');
    const failing = session()
      .range(10)
      .select(
        col('id')
          .multiply(2 ** 29)
          .cast('int'),
      );
    await expect(failing.write.mode('overwrite').csv(path)).rejects.toThrow('out of range');
    expect([readdirSync(folder), savedLines(path)]).toEqual([['out'], ['0', '1', '2']]);
    await session().read.csv(path).filter(col('_c0').gt(0)).write.csv(path, { overwrite: true });
    expect(savedLines(path)).toEqual(['1', '2']);
  });

  test('an empty result keeps its columns, and formulas can be made plain text', async () => {
    const folder = tempFolder();
    await session().range(0).write.parquet(join(folder, 'empty'));
    expect(await typesOf(session().read.parquet(join(folder, 'empty')))).toBe('id long');
    await session()
      .createDataFrame([['=1+1', -1]])
      .write.csv(join(folder, 'sheet'), { escapeFormulas: true });
    expect(savedLines(join(folder, 'sheet'))).toEqual(["'=1+1,-1"]);
    mkdirSync(join(folder, 'none'));
    await expect(session().read.csv(join(folder, 'none')).count()).rejects.toThrow('No columns were found');
  });
});
