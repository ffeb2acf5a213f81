/** No guess of the CSV reader drops a row or changes a value. */
import { join } from 'node:path';
import fc from 'fast-check';
import type { CsvOptions } from 'firesteel/sql';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { headOf } from '../../packages/sql/files/csv/head.js';
import { sharedContext } from '../support/contexts.js';
import { tempFile, tempFolder } from '../support/files.js';
import { csvFiles } from './random-tables.js';
import { rowsOf, sessions, typesOf, utc } from './support.js';

const context = sharedContext({ master: 'local[2]', conf: { 'spark.log.level': 'error' } });
const session = sessions(context);
const csv = (text: string, options?: CsvOptions) =>
  session().read.csv(tempFile(text, 'data.csv'), { header: true, inferSchema: true, ...options });
const head = (text: string, options?: CsvOptions, name = 'data.csv') =>
  headOf(
    name,
    text
      .replace(/\r?\n$/, '')
      .split(/\r?\n/)
      .map((line) => Buffer.from(line)),
    true,
    { header: true, ...options },
  );

/** A refusal has to name an option. */
const isRefusal = (error: unknown) => /\{ (skipRows|sep|decimal): /.test((error as Error).message);

describe('a random table in a random dialect', () => {
  const runs = Number(process.env.QUERIES ?? 40);

  test('keeps its header, or is refused', () => {
    let refused = 0;
    const property = fc.property(csvFiles, ({ names, text, name, sep }) => {
      try {
        const found = head(text, { sep }, name);
        expect(found.dialect.skippedLines).toBe(1);
        expect(names.map((_, at) => found.names[at] ?? `_c${at}`)).toEqual(
          names.map((given, at) => given || `_c${at}`),
        );
      } catch (error) {
        if (!isRefusal(error)) throw error;
        refused++;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 25 * runs, unbiased: true });
    expect(refused).toBeLessThan(1.5 * runs);
  });

  test('gives every cell, or is refused', async () => {
    let refused = 0;
    const property = fc.asyncProperty(
      csvFiles,
      fc.boolean(),
      async ({ names, rows, bytes, name, sep }, inferSchema) => {
        const frame = session().read.csv(tempFile(bytes, name), {
          header: true,
          inferSchema,
          sep,
          skipEmptyRows: false,
        });
        const read = await rowsOf(frame).catch((error: unknown) =>
          isRefusal(error) ? void refused++ : Promise.reject(error as Error),
        );
        if (!read) return;
        // Unnamed columns at the end are left out if they are empty.
        const cells = read.map((row) => names.map((_, at) => row[at] ?? null));
        const asWritten = (cell: unknown, row: number, at: number) =>
          typeof rows[row]?.[at] === 'number' && !inferSchema ? Number(String(cell).replace(',', '.')) : cell;
        expect(cells.map((cellsOfRow, row) => cellsOfRow.map((cell, at) => asWritten(cell, row, at)))).toEqual(rows);
      },
    );
    await fc.assert(property, { seed: 2, numRuns: runs, unbiased: true, endOnFailure: true });
    expect(refused).toBeLessThan(runs / 5);
  });
});

describe('the header', () => {
  test.for<[string, string]>([
    ['item,amount,,,\nrent,900,,,\nfood,200,,,\nbus,50,,,ask about this\nbooks,30,,,', 'item amount _c2 _c3 _c4'],
    ['word,\napple,fruit\nleek,vegetable', 'word _c1'],
    ['id,,,\n1,a,b,c\n2,d,e,f', 'id _c1 _c2 _c3'],
    [',,\n1,2,3\n4,5,6', '_c0 _c1 _c2'],
    [',a,b\n0,x,y', '_c0 a b'],
    ['genres\nAction|Drama\nComedy|Music', 'genres'],
    ['tags\na;b;c;d\ne;f;g;h', 'tags'],
    ['Visits,,,,,\nwho,when,where,why,,\nAnn,May,Oslo,talks,,\nBob,June,Graz,fair,,late', 'who when where why _c4 _c5'],
    ['Prices,,\nname,city,price\nAnn,Oslo,1\nBob,Graz,2', 'name city price'],
    ['Oslo report,\n,\nname,city\nAnn,Oslo', 'name city'],
    ['Konto:;DE12;\nZeit:;Januar;\n\nTag;Text;Betrag\n02.01.2024;Miete;-1,50', 'Tag Text Betrag'],
    ['Sales by month\nname;price\nAnn;1,5', 'name price'],
    ['# Exported: today\n# Source: a bank\nname,city\nAnn,Oslo', 'name city'],
    [
      '"Source","Bank",\n\n"Updated","2024-01-01",\n\nland,code,kind,2020,2021,\nPeru,PE,x,1,2,',
      'land code kind 2020 2021',
    ],
    [',,\nname,city,price\nAnn,Oslo,1', 'name city price'],
  ])('of %j is %s', ([text, names]) => expect(head(text).names.join(' ')).toBe(names));

  test.for([
    'First name,\nAnn,Oslo\nBob,Graz',
    'word,,,\napple,fruit,red,sweet\nleek,plant,green,mild',
    'name,,\nAnn,Oslo,not known\nBob,Graz,12\nCy,Rome,14',
    'id,,,\nA12,x,y,z\n007,u,v,w',
    ',\napple,fruit\nleek,plant',
    'Film genres\nAction|Drama|War\nComedy|Music|Kids',
    'code\nA|x\nB|1\nC|2\nD|3\nE|4\nF|5',
  ])('of %j is in doubt, so it is the first row, with advice that works', (text) => {
    expect(head(text)).toMatchObject({
      dialect: { skippedLines: 1 },
      warning: expect.stringContaining('{ skipRows: 1 }'),
    });
    expect([0, 1].map((skipRows) => head(text, { skipRows }).dialect.skippedLines)).toEqual([1, 2]);
  });

  test('that is in doubt and too narrow for the rows is an error, in any mode', () => {
    expect(() => head('tags\na,b,c\nd,e,f', { mode: 'PERMISSIVE' })).toThrow(/could be 'tags' or.*skipRows: 1/);
  });

  test('keeps an unnamed column whose only remark is far down', async () => {
    const frame = csv(`n,,,\n${'1,,,\n'.repeat(300)}2,,late,\n`, { inferSchema: false });
    expect((await frame.collect()).at(-1)).toEqual({ n: '2', _c1: null, _c2: 'late' });
  });

  test('with an open quote is an error, not an empty file', () => {
    expect(() => head('"a,b\n1,2')).toThrow(/first row .* never closed.*quote: ''/);
  });
});

describe('the separator', () => {
  test.for<[string, string, string, CsvOptions?]>([
    ['Last, First\tCity, State\nBerg, Ann\tReno, NV', 'a.tsv', '\t'],
    ['Last, First, M\tCity\nBerg, Ann, B\tReno', 'a.txt', '\t'],
    ['Last, First\nBerg, Ann', 'a.tsv.gz', '\t'],
    ['1,5\n2,5', 'a.TSV', '\t', { header: false }],
    ['1,5;2,5\n3,5;4,5', 'a.csv', ';', { header: false }],
    ['1,"a|b|c"\n2,"d|e|f"', 'a.csv', ',', { header: false }],
    ['Berg, Ann;Reno\nReed, Tom;Waco', 'a.csv', ';', { header: false }],
    ['Action|Drama\nComedy\nWar|Music|Kids', 'a.csv', ',', { header: false }],
    ['genres\nAction|Drama\nComedy|Music', 'a.csv', ',', { header: false }],
    ['a,\tb\n1,\t2', 'a.csv', ','],
    ['a\tb', 'a.csv', '\t', { sep: '\\t' }],
  ])('of %j in %s is %j', ([text, name, sep, options]) =>
    expect(head(text, options, name).dialect.separator).toBe(sep),
  );

  test.for([
    ['1,a|b|c\n2,d|e|f', 'a.csv', false],
    ['a|b\nc|d|e\nf|g|h|i', 'a.csv', false],
  ] as const)('of %j in %s is in doubt', ([text, name, header]) => {
    expect(() => head(text, { header }, name)).toThrow(/could be separated by/);
  });

  test('of a .tsv file with commas and no tab is the comma, with a warning', () => {
    const { dialect, warning } = head('a,b\n1,2', {}, 'a.tsv');
    expect([dialect.separator, warning]).toEqual([',', expect.stringContaining("{ sep: '\\t' }")]);
  });

  test.for(['||', '§', ' | '])('%j is written and read', async (sep) => {
    const [path, schema] = [join(tempFolder(), 'out'), '`a|` string, b string, n double'];
    const rows = [
      ['x|', '|y', 1.5],
      ['', null, null],
      ['§ "q"\n', 'ç|| | ', -0.25],
    ];
    await session().createDataFrame(rows, schema).coalesce(1).write.csv(path, { sep, header: true });
    expect(await rowsOf(session().read.csv(path, { sep, header: true, schema }))).toEqual(rows);
  });
});

describe('inference', () => {
  const table = (columns: string[][], sep: string) =>
    [columns.map((_, at) => `c${at}`), ...[0, 1].map((row) => columns.map((values) => `"${values[row]}"`))]
      .map((row) => `${row.join(sep)}\n`)
      .join('');

  test.for([',', ';'])('leaves codes as they are, among %j', async (sep) => {
    const columns = [
      ['192.168.100.101', '10.100.200.101'],
      ['192.168.100.101', '0'],
      ['555 123 456', '555 987 654'],
      ['555.123.456', '555.987.654'],
      ['100,200,300', '100,200'],
      ['+44 123 456', '+33 654 321'],
      ['110 001', '400 001'],
      ['12E3', '2310009E13'],
      ['1e999', '1'],
      ['1e-999', '1'],
      ['Nan', 'Nan'],
      ['10.11.12', '10.12.11'],
      ['10.15.07', '10.14.06'],
      ['1234-5-6', '1234-5-7'],
      ...(sep === ',' ? [['1.200.300', '1.200']] : []),
    ];
    expect(await rowsOf(csv(table(columns, sep)))).toEqual([0, 1].map((row) => columns.map((values) => values[row])));
  });

  test('reads numbers where one value shows them to be that', async () => {
    const columns = [
      ['123.456.789', '12.345'],
      ['555 123 456', '1 000'],
      ['12E3', '1e-3'],
      ['1.234.567', '5'],
    ];
    expect((await rowsOf(csv(table(columns, ';'))))[0]).toEqual([123456789, 555123456, 12000, 1234567]);
    expect(await rowsOf(csv('ip,x\n192.168.100.101,1.234\n'))).toEqual([['192.168.100.101', 1.234]]);
    expect(await rowsOf(csv('a,b\n"1,5","0,25"\n'))).toEqual([[1.5, 0.25]]);
    await expect(csv('a,b\nx,"1,2"\n').collect()).rejects.toThrow(/fractions or lists/);
    expect(await rowsOf(csv('a,b\nx,"1,2"\n', { decimal: '.' }))).toEqual([['x', '1,2']]);
  });

  test('does not guess where a short year stands', async () => {
    const day = async (text: string, options?: CsvOptions) => (await csv(`d\n${text}\n`, options).first()).d;
    await expect(day('24/01/15')).rejects.toThrow(/day first or the year.*dateOrder: 'dmy'.*dateOrder: 'ymd'/);
    const expected = utc('2024-01-15T00:00');
    for (const [text, dateOrder] of [
      ['24/01/15', 'ymd'],
      ['15.01.24', 'dmy'],
      ['01.15.2024', 'mdy'],
      ['01/15/24'],
      ['15-Jan-24'],
    ] as const)
      expect(await day(text, { dateOrder }), text).toEqual(expected);
  });

  test("follows Spark's patterns, and only them", async () => {
    const options = { dateFormat: 'dd/MM/yy', timestampFormat: 'EEE, d MMM yyyy h:mm[:ss.SSS] a XXX' };
    const text = 'd;t;other\n01/02/03;Wed, 31 Jan 2024 2:05:09.5 PM +01:00;01/13/03\n';
    const [day, time] = [utc('2003-02-01T00:00'), utc('2024-01-31T13:05:09.500')];
    expect(await rowsOf(csv(text, options))).toEqual([[day, time, '01/13/03']]);
    expect(await rowsOf(csv(text, { ...options, schema: 'd date, t timestamp' }))).toEqual([[day, time]]);
    const misfit = csv('d\n31/02/03\n', { ...options, schema: 'd date' });
    await expect(misfit.collect()).rejects.toThrow(/Line 2 of .* '31\/02\/03'.*dateFormat/);
    expect(await typesOf(csv('d\n01022024\n31012024\n', { dateFormat: 'ddMMyyyy' }))).toBe('d date');
    expect(() => csv('d', { dateFormat: 'YYYY' })).toThrow(/has YYYY/);
  });
});

test.for<[string, RegExp | undefined]>([
  ['a,b\n1,x\nn/a,y\n3,z\n', /"a" has 'n\/a', and so stays text.*nullValue/],
  ['a,b\n$5,x\n', /"a" has '\$5'/],
  ['a, b\n1, x\n', /ignoreLeadingWhiteSpace/],
  ['sales,,costs\nland,sum,rent\nPeru,1,2\n', /names are in a later row/],
  ['Oslo report\n\nprice\n1\n', /names are in a later row/],
  ['genres\nAction|Drama\nWar|Music\n', /not split at "\|"/],
  ['zip,name\n10115,Ann\n20095,Bob\n01067,7\n', undefined],
])('what is read of %j as it stands draws a warning: %s', async ([text, expected]) => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => (write.mockRestore(), context().setLogLevel('error')));
  context().setLogLevel('warn');
  await csv(text).columns();
  const warnings = write.mock.calls
    .join('')
    .match(/firesteel warn.*/g)
    ?.join();
  expect(warnings).toEqual(expected && expect.stringMatching(expected));
});

test('spaces around fields go if asked, but not from within quotes', async () => {
  const options = { ignoreLeadingWhiteSpace: true, ignoreTrailingWhiteSpace: true, nullValue: 'NA' };
  expect(await rowsOf(csv('a, b, c, d\n x y , " q ",  , NA\n', options))).toEqual([['x y', ' q ', null, null]]);
});

describe('a quote that is plain text', () => {
  test('is kept by PERMISSIVE, and by the advice', async () => {
    const text = 'n,title\n1,"Blue" at night\n2, "a, b" c \n';
    await expect(csv(text).collect()).rejects.toThrow(/Line 2 of .*quote: ''/);
    expect(await rowsOf(csv(text, { mode: 'PERMISSIVE' }))).toEqual([
      [1, '"Blue" at night'],
      [2, ' "a, b" c '],
    ]);
  });

  test('swallows no rows in any mode', async () => {
    const text = 'n,title\n1,"Blue\n2,Plain\n3,a "b" c\n';
    for (const mode of ['FAILFAST', 'PERMISSIVE', 'DROPMALFORMED'] as const)
      await expect(csv(text, { mode }).collect()).rejects.toThrow(/Line 2 of .* closes in a later line/);
    const rows = [
      [1, '"Blue'],
      [2, 'Plain'],
      [3, 'a "b" c'],
    ];
    expect(await rowsOf(csv(text, { quote: '' }))).toEqual(rows);
    expect(await rowsOf(csv(text, { multiLine: false, mode: 'PERMISSIVE' }))).toEqual(rows);
    expect(await rowsOf(csv(text, { multiLine: false, mode: 'DROPMALFORMED' }))).toEqual(rows.slice(1));
  });
});
