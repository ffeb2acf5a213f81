/** A value of each kind in which DuckDB's ways are not Spark's. `npm run test:spark` compares thousands more. */
import { join } from 'node:path';
import fc from 'fast-check';
import * as F from 'firesteel/sql';
import { col, lit, type Column } from 'firesteel/sql';
import { expect, test } from 'vitest';
import { sharedContext, upTo } from '../support/contexts.js';
import { tempFolder } from '../support/files.js';
import { rowsOf, sessions, utc, valuesOf, type Untyped } from './support.js';

const session = sessions(sharedContext({ master: 'local[2]' }));
const read = (text: string, pattern: string) => F.to_timestamp(lit(text), pattern).cast('string');
const decimal = (digits: string, type: string) => lit(digits).cast(`decimal(${type})`);
const point = F.struct(lit(1).alias('x'), lit(null).cast('int').alias('y'));

const CASES: Record<string, [Column, unknown][]> = {
  'date patterns': [
    [read('06/05/22', 'dd/MM/yyyy'), null],
    [read('epoch', 'dd/MM/yyyy'), null],
    [read('06/05/69', 'dd/MM/yy'), '2069-05-06 00:00:00'],
    [read('2022-05-06', 'yyyy-MM-dd[ HH:mm]'), '2022-05-06 00:00:00'],
    [read('5/6/22 12:08 am +02:00', 'M/d/yy h:mm a XXX'), '2022-05-05 22:08:00'],
    [F.to_date(lit(utc('2022-05-06T07:08')), 'dd/MM/yyyy'), utc('2022-05-06T00:00')],
    [F.unix_timestamp(lit('06/05/2022'), 'dd/MM/yyyy'), 1651795200],
    [F.date_format(lit('2022-05-06'), 'QQQ kk[ XXX]'), 'Q2 24 Z'],
    [lit('2024-02-28').cast('date').plus(2), utc('2024-03-01T00:00')],
  ],
  'optional arguments': [
    [F.split(lit('k=a=b'), '=', 2), ['k', 'a=b']],
    [F.trim(lit('xkx'), lit('x')), 'k'],
    [F.floor(lit(2.75), 1), '2.7'],
    [F.log(2, lit(8)), 3],
    [F.instr(lit('abab'), 'b', -1), 4],
    [F.concat_ws('-', lit(['a', null, 'b']), lit('c')), 'a-b-c'],
    [F.concat(lit([1]), lit([2.5])), [1, 2.5]],
  ],
  'nested values': [
    [F.array_contains(lit([1, null]), 9), null],
    [lit([1, null]).lt([1, 2]), true],
    [point.cast('struct<lon:int,lat:int>'), { lon: 1, lat: null }],
    [F.array(point).cast('string'), '[{1, null}]'],
  ],
  'text and numbers': [
    [lit('1_000').cast('double'), null],
    [lit('\ttrue').cast('boolean'), true],
    [lit([1e7, 1e-4, 0.001]).cast('array<string>'), ['1.0E7', '1.0E-4', '0.001']],
    [lit(1.005).cast('decimal(5,2)'), '1.01'],
    [F.round(lit(-0.2)), 0],
    [F.round(decimal('75', '2,0'), -2), '100'],
    [F.upper(lit('Straße')), 'STRASSE'],
    [F.lower(lit('ΟΔΟΣ')), 'οδος'],
    [F.regexp_replace(lit('baaac'), 'a*', '-'), '-b--c-'],
    [F.regexp_extract(lit('k=7\n'), '(?<==)\\d$', 0), '7'],
    [decimal('19.99', '38,18').multiply(decimal('12', '38,18')), '239.880000'],
    [decimal('1000000', '12,2').divide(decimal('7', '12,2')).multiply(lit(1.5).plus(0)), (1e6 / 7) * 1.5],
  ],
};

test.for(Object.entries(CASES))('%s', async ([, cases]) => {
  const values = await valuesOf(
    session().range(1),
    cases.map(([column]) => column),
  );
  expect(cases.map(([column], at) => [String(column), values[at]])).toEqual(
    cases.map(([column, value]) => [String(column), value]),
  );
});

test('a double comes back from its text, and a time from any pattern that has all of it', async () => {
  const rows = fc.sample(
    fc.tuple(fc.double(), fc.date({ min: utc('2000-01-01T00:00'), max: utc('2099-12-31T00:00'), noInvalidDate: true })),
    { seed: 16, numRuns: 500 },
  );
  const patterns = ['yyyy-MM-dd HH:mm:ss.SSS', "d MMMM yy 'at' h:m:s.SSS a XXX", 'yyyyDDD kkmmss[.SSSSSS]'];
  const times = patterns.map((pattern) => F.to_timestamp(F.date_format('t', pattern), pattern));
  const frame = session()
    .createDataFrame(rows, 'x double, t timestamp')
    .select(col('x').cast('string').cast('double'), times);
  expect(await rowsOf(frame)).toEqual(rows.map(([x, t]) => [x, t, t, t]));
});

test('show writes floats as a cast does', async () => {
  const values = [...fc.sample(fc.float(), { seed: 16, numRuns: 100 }), NaN, -Infinity, -0, 1e7, 1e-3, 1e-4, null];
  const frame = session().createDataFrame(
    values.map((x) => [x, x]),
    'f float, d double',
  );
  const cast = frame.select(col('f').cast('string'), col('d').cast('string'));
  expect(await frame.showString(200, false)).toBe(await cast.showString(200, false));
});

test('nulls come first within structs, in a sort and in an extreme', async () => {
  const edits = session()
    .createDataFrame(
      [
        [1, 'old'],
        [null, 'undated'],
        [2, 'new'],
      ],
      't int, v string',
    )
    .repartition(2);
  expect(await rowsOf(edits.agg(F.max(F.struct('t', 'v')), F.min_by('v', F.array('t'))))).toEqual([
    [{ t: 2, v: 'new' }, 'undated'],
  ]);
  expect(await rowsOf(edits.orderBy(F.struct('t')).select('v'))).toEqual([['undated'], ['old'], ['new']]);
});

test('a filter or a sort may use a dropped column or an aggregate', async () => {
  const pets = session().createDataFrame(
    [
      ['Rex', 9],
      ['Tom', 2],
      ['Bo', 5],
    ],
    'name string, age int',
  );
  expect(await rowsOf(pets.select('name').filter(col('age').gt(2)).orderBy('age'))).toEqual([['Bo'], ['Rex']]);
  const counts = pets.groupBy('name').count();
  expect(await rowsOf(counts.filter(F.max('age').lt(9)).orderBy(F.sum('age')))).toEqual([
    ['Tom', 1],
    ['Bo', 1],
  ]);
  await expect(counts.orderBy('age').collect()).rejects.toThrow('"age" is neither grouped by');
});

test('aggregates see the rows of the files of one task in order', async () => {
  const path = join(tempFolder(), 'ids');
  await session().range(0, 40, 1, 8).write.parquet(path);
  const [ids, id] = [session().read.parquet(path), col('id')];
  const ends = [F.first(id), F.last(id), F.last(F.when(id.lt(38), id), true).alias('known')];
  expect(await rowsOf(ids.agg(ends))).toEqual([[0, 39, 37]]);
  expect(await rowsOf(ids.groupBy(id.mod(2).alias('odd')).agg(ends).orderBy('odd'))).toEqual([
    [0, 0, 38, 36],
    [1, 1, 39, 37],
  ]);
  expect(await rowsOf(ids.agg(F.collect_list(id), ...ends))).toEqual([[upTo(40), 0, 39, 37]]);
});

test('a UDF may return any thenable', async () => {
  const later = F.udf(
    (id: number) => ({ then: (resolve: (value: number) => void) => setTimeout(resolve, 1, id + 1) }),
    'long',
  );
  expect(await rowsOf(session().range(2).select(later('id')))).toEqual([[1], [2]]);
  const failing = F.udf(() => ({ then: (_: unknown, reject: (error: Error) => void) => reject(new Error('no luck')) }));
  await expect(session().range(1).select(failing()).collect()).rejects.toThrow('no luck');
});

test('every function and method refuses arguments that it has no use for', async () => {
  const frame = session().range(1);
  const extra = upTo(6).map(() => Symbol('extra'));
  const hidden =
    /^(constructor|toString|valueOf|infix|compare|chained|textTest|ordered|openBranches|derive(From)?|bind|relabel|sorted|run|fields|analyze|each)$/;
  const methodsOf = (owner: object | null): string[] =>
    owner === Object.prototype
      ? []
      : Object.entries(Object.getOwnPropertyDescriptors(owner))
          .flatMap(([name, { value }]) => (typeof value === 'function' && !hidden.test(name) ? name : []))
          .concat(methodsOf(Object.getPrototypeOf(owner)));
  const calls = [
    ...Object.keys(F).flatMap((name) => (/^[a-z]/.test(name) ? [[F, name] as const] : [])),
    ...[col('id'), frame, frame.groupBy(), frame.na, session()].flatMap((owner) =>
      methodsOf(owner).map((name) => [owner, name] as const),
    ),
  ];
  for (const [owner, name] of calls) {
    const call = async () => (owner as unknown as Untyped)[name](...extra);
    await expect(call(), name).rejects.toThrow(
      /no use for Symbol\(extra\)|(A column|The name of a column|The other side of union|The separator) must be|cannot be a value/,
    );
  }
});

test('arguments of the wrong kind and unknown options are refused', async () => {
  const [frame, functions] = [session().range(1), F] as unknown as Untyped[];
  expect(() => functions.first('id', 'yes')).toThrow('ignoreNulls must be true or false');
  expect(() => functions.date_add('id', 1.5)).toThrow('a whole number');
  expect(() => functions.substring('id')).toThrow('substring takes 2 to 3 arguments');
  expect(() => F.collect_list(F.desc('id'))).toThrow('would lose the sort order');
  expect(() => frame.unionByName(frame, { allowMissing: true })).toThrow('true or false');
  expect(() => frame.sample(true, 0.5)).toThrow('with replacement');
  await expect(frame.show(1, { truncated: false })).rejects.toThrow('no option truncated');
  await expect(frame.count('id')).rejects.toThrow('The options of count');
});

test('functions can be given to map and reduce', () => {
  const names = ['a', 'b'];
  const made = [names.map(col), Array.from(names, col), names.map(F.sum), names.map(F.round), names.map(F.last)];
  expect(made.map(([, second]) => String(second))).toEqual(['b', 'b', 'sum(b)', 'round(b, 0)', 'last(b)']);
  expect(String(names.map(col).reduce(F.pow))).toBe('pow(a, b)');
});
