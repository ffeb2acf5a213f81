/** Random queries, built twice: as DataFrames, and as SQL that is written here and run on one plain DuckDB. */
import { join } from 'node:path';
import fc from 'fast-check';
import * as F from 'firesteel/sql';
import { col, type Column, type DataFrame, type Session } from 'firesteel/sql';
import { beforeAll, expect, test } from 'vitest';
import { sharedContext } from '../support/contexts.js';
import { tempFolder } from '../support/files.js';
import { plainDuckDb, rowsOf, sessions } from './support.js';

const SEED = Number(process.env.SEED ?? 8);
const QUERIES = Number(process.env.QUERIES ?? 9);

const session = sessions(sharedContext({ master: 'local-cluster[2,1,1024]' }));
const folder = tempFolder();
let duckdb: Awaited<ReturnType<typeof plainDuckDb>>;

// Every relation has the columns k long, x double, s string and n long. Doubles are quarters, so sums are exact.
beforeAll(async () => {
  duckdb = await plainDuckDb();
  for (const [table, rows, hot] of [
    ['big', 900, 60],
    ['mid', 150, 10],
    ['tiny', 12, 10],
  ] as const) {
    const die = (salt: string, sides: number) => `(hash('${table}${salt}' || i) % ${sides})::BIGINT`;
    await duckdb(`CREATE TABLE ${table} AS SELECT
      CASE WHEN ${die('a', 10)} = 0 THEN NULL WHEN ${die('b', 100)} < ${hot} THEN 7 ELSE ${die('c', 40)} END AS k,
      CASE ${die('d', 12)} WHEN 0 THEN NULL WHEN 1 THEN 'nan'::DOUBLE WHEN 2 THEN '-0'::DOUBLE ELSE (${die('e', 80)} - 40) / 4 END AS x,
      [NULL, '', 'a', 'b', 'é', 'it''s a longer one'][${die('f', 6)} + 1] AS s, i AS n FROM range(${rows}) t(i)`);
    await duckdb(`COPY ${table} TO '${join(folder, table)}.parquet'`);
  }
});

type Both<T> = readonly [T, string];
type Query = Both<(session: Session) => DataFrame>;

const tests = (side = ''): Both<Column>[] => {
  const [k, x, s, n] = ['k', 'x', 's', 'n'].map((name) => col(side + name));
  return [
    [x.gt(-3), `${side}x > -3`],
    [k.isNull().or(x.leq(5)), `(${side}k IS NULL OR ${side}x <= 5)`],
    [k.isin(7, 8, 9, 10, 30), `${side}k IN (7, 8, 9, 10, 30)`],
    [s.eq('a').not(), `NOT (${side}s = 'a')`],
    [n.mod(3).notEqual(0), `${side}n % 3 <> 0`],
    [x.divide(k.minus(7)).isNull(), `(${side}x IS NULL OR ${side}k IS NULL OR ${side}k = 7)`],
  ];
};

const KEYS: Both<Column>[] = [
  [col('a.k').eq(col('b.k')), 'a.k = b.k'],
  [col('a.k').eq(col('b.k')), 'a.k = b.k'],
  [col('b.k').eqNullSafe(col('a.k')), 'a.k IS NOT DISTINCT FROM b.k'],
  [col('a.x').eq(col('b.x')), 'a.x = b.x'],
  [
    col('a.k')
      .cast('int')
      .eq(col('b.x'))
      .and(col('a.s').eq(col('b.s'))),
    'a.k = b.x AND a.s = b.s',
  ],
];

const EXTRAS: Both<Column>[] = [
  [F.lit(true), 'true'],
  [col('a.n').lt(col('b.n')), 'a.n < b.n'],
  [col('a.x').geq(col('b.x')), 'a.x >= b.x'],
  ...tests('a.').slice(0, 3),
  ...tests('b.').slice(0, 3),
];

const named = (...columns: Column[]) => columns.map((column, index) => column.alias('kxsn'[index]));
const step =
  (build: (frame: DataFrame) => DataFrame, sql: (from: string) => string) =>
  ([frame, text]: Query): Query => [(s) => build(frame(s)), sql(`(${text})`)];

const STEPS = [
  ...tests().map(([test, sql]) =>
    step(
      (df) => df.filter(test),
      (from) => `FROM ${from} WHERE ${sql}`,
    ),
  ),
  step(
    (df) =>
      df.withColumns({ k: col('k').mod(5), x: F.when(col('s').isNull(), col('n')).otherwise(col('x').multiply(2)) }),
    (from) => `SELECT k % 5 AS k, CASE WHEN s IS NULL THEN n ELSE x * 2 END AS x, s, n FROM ${from}`,
  ),
  step(
    (df) => df.groupBy('k').agg(named(col('k'), F.sum('x'), F.max('s'), F.count('x')).slice(1)),
    (from) => `SELECT k, sum(x) AS x, max(s) AS s, count(x) AS n FROM ${from} GROUP BY k`,
  ),
  step(
    (df) => df.groupBy('x', 's').agg(F.min('k').alias('k'), F.countDistinct('k').alias('n')).select('k', 'x', 's', 'n'),
    (from) => `SELECT min(k) AS k, x, s, count(DISTINCT k) AS n FROM ${from} GROUP BY x, s`,
  ),
  step(
    (df) => df.agg(named(F.sum('k'), F.min('x'), F.min('s'), F.count())),
    (from) => `SELECT sum(k)::BIGINT AS k, min(x) AS x, min(s) AS s, count(*) AS n FROM ${from}`,
  ),
  step(
    (df) => df.withColumn('n', col('n').mod(2)).distinct(),
    (from) => `SELECT DISTINCT k, x, s, n % 2 AS n FROM ${from}`,
  ),
  step(
    (df) => df.orderBy(F.desc('x'), 's', 'k', 'n').limit(40),
    (from) => `FROM ${from} ORDER BY x DESC NULLS LAST, s NULLS FIRST, k NULLS FIRST, n NULLS FIRST LIMIT 40`,
  ),
  step(
    (df) => df.repartition('k'),
    (from) => `FROM ${from}`,
  ),
  step(
    (df) => df.repartition(3, 'k').cache(),
    (from) => `FROM ${from}`,
  ),
  step(
    (df) => df.repartition(3).coalesce(2),
    (from) => `FROM ${from}`,
  ),
  step(
    (df) => df.withColumn('x', F.udf((x: number | null) => (x === null ? 1 : -x), 'double')('x')),
    (from) => `SELECT k, coalesce(-x, 1) AS x, s, n FROM ${from}`,
  ),
];

function joinOf(
  [left, leftSql]: Query,
  [right, rightSql]: Query,
  type: F.JoinType,
  key: Both<Column>,
  extra: Both<Column>,
): Query {
  const joined = (s: Session) => left(s).alias('a').join(right(s).alias('b'), key[0].and(extra[0]), type);
  const [a, b, on] = [`(${leftSql}) a`, `(${rightSql}) b`, `${key[1]} AND ${extra[1]}`];
  if (type === 'semi' || type === 'anti')
    return [joined, `FROM ${a} WHERE ${type === 'anti' ? 'NOT ' : ''}EXISTS (FROM ${b} WHERE ${on})`];
  const selected = named(col('a.k'), col('b.x'), F.coalesce('a.s', 'b.s'), col('a.n').plus(col('b.n')));
  return [
    (s) => joined(s).select(selected),
    `SELECT a.k, b.x, coalesce(a.s, b.s) AS s, a.n + b.n AS n FROM ${a} ${type} JOIN ${b} ON ${on}`,
  ];
}

const table = (name: string): Query => [(s) => s.read.parquet(join(folder, `${name}.parquet`)), `FROM ${name}`];
const pick = <T>(choices: readonly T[]) => fc.constantFrom(...choices);
const stepped = (query: fc.Arbitrary<Query>, most: number) =>
  fc
    .tuple(query, fc.array(pick(STEPS), { maxLength: most }))
    .map(([start, steps]) => steps.reduce((all, next) => next(all), start));
const joins = (left: fc.Arbitrary<Query>, right: fc.Arbitrary<Query>) =>
  fc
    .tuple(left, right, pick(['inner', 'left', 'right', 'full', 'semi', 'anti'] as const), pick(KEYS), pick(EXTRAS))
    .map((args) => joinOf(...args));
const source = (...names: string[]) => stepped(pick(names.map(table)), 1);
const first = stepped(joins(source('big'), source('mid', 'tiny')), 2);
const queries = fc.oneof(
  first,
  stepped(joins(source('mid'), source('big')), 2),
  stepped(joins(first, source('tiny')), 1),
  stepped(
    fc
      .tuple(first, source('mid'))
      .map(([a, b]): Query => [(s) => a[0](s).union(b[0](s)), `(${a[1]}) UNION ALL (${b[1]})`]),
    1,
  ),
);

const ADAPTIVE = 'spark.sql.adaptive.';
const BASE = {
  'spark.sql.files.maxPartitionBytes': '2500',
  'spark.sql.shuffle.partitions': 4,
  'spark.sql.autoBroadcastJoinThreshold': -1,
};
const RULES = {
  coalesced: {
    [`${ADAPTIVE}coalescePartitions.enabled`]: true,
    [`${ADAPTIVE}coalescePartitions.minPartitionSize`]: '6k',
  },
  'skew split': {
    [`${ADAPTIVE}skewJoin.enabled`]: true,
    [`${ADAPTIVE}skewJoin.skewedPartitionFactor`]: 1,
    [`${ADAPTIVE}skewJoin.skewedPartitionThresholdInBytes`]: 1,
    [`${ADAPTIVE}advisoryPartitionSizeInBytes`]: 1,
  },
  '(adaptive)': { [`${ADAPTIVE}autoBroadcastJoinThreshold`]: '7k' },
};
const OFF = { ...BASE, [`${ADAPTIVE}coalescePartitions.enabled`]: false, [`${ADAPTIVE}skewJoin.enabled`]: false };

const canonical = (rows: unknown[][]) =>
  rows.map((row) => row.map((value) => (typeof value === 'string' ? `'${value}'` : String(value))).join()).sort();

const MODES: [string, object, string[]][] = [
  ['no adaptive execution', { ...BASE, [`${ADAPTIVE}enabled`]: false }, []],
  ['every rule off', OFF, []],
  ...Object.entries(RULES).map(([sign, conf]): [string, object, string[]] => [
    `only ${sign}`,
    { ...OFF, ...conf },
    [sign],
  ]),
  [
    'every rule on',
    Object.assign({}, BASE, ...Object.values(RULES), { [`${ADAPTIVE}autoBroadcastJoinThreshold`]: '2k' }),
    Object.keys(RULES),
  ],
];

test.for(MODES)('random queries match plain DuckDB with %s', async ([name, conf, allowed]) => {
  let plans = '';
  const property = fc.asyncProperty(queries, async ([build, sql]) => {
    const frame = build(session(conf as never));
    expect(canonical(await rowsOf(frame)), sql).toEqual(canonical(await duckdb(sql)));
    plans += await frame.explainString();
  });
  await fc.assert(property, { seed: SEED + name.length, numRuns: QUERIES, endOnFailure: true, unbiased: true });
  // Each rule did its work where it was on, and nowhere else.
  expect(Object.keys(RULES).filter((sign) => plans.includes(sign))).toEqual(allowed);
});

test('a sort over shuffled ranges has the order of plain DuckDB', async () => {
  const frame = table('big')[0](session(OFF)).orderBy(F.desc('x'), col('s').asc_nulls_last(), 'n');
  const expected = await duckdb('SELECT n::INTEGER FROM big ORDER BY x DESC NULLS LAST, s NULLS LAST, n');
  expect(await rowsOf(frame.select('n'))).toEqual(expected);
  expect(await frame.explainString({ run: true })).toMatch(/Final plan.*Exchange range .*, 4 partitions/s);
});

test.for([
  ['runs', 'n'],
  ['hands nulls and NaN back to DuckDB', 'x'],
])('an aggregate in one loop with its join %s', async ([, name]) => {
  const [a, b] = [col(`a.${name}`), col(`b.${name}`)];
  const gap = F.when(b.mod(3).eq(0), b.minus(a));
  const big = table('big')[0](session({ ...BASE, 'firesteel.sql.pairLoop.minMatches': 0 }));
  const frame = big
    .alias('a')
    .join(
      big.alias('b'),
      col('a.k')
        .eqNullSafe(col('b.k'))
        .and(a.lt(b))
        .and(F.abs(a.minus(b)).divide(4).lt(30)),
    )
    .groupBy('a.s', col('a.n').mod(7))
    .agg(
      F.count(),
      F.count(gap),
      F.min(gap),
      F.sum(a.multiply(0.5).plus(b)),
      F.avg(b.gt(a.plus(9)).cast('int')),
      F.max_by(b, b.cast('double')),
    );
  const expected =
    await duckdb(`SELECT a.s, a.n % 7, count(*), count(*) FILTER (q % 3 = 0), min(q - p) FILTER (q % 3 = 0), sum(p * 0.5::DOUBLE + q), avg((q > p + 9)::INTEGER), max(q)
    FROM (SELECT *, ${name} AS p FROM big) a, (SELECT *, ${name} AS q FROM big) b WHERE a.k IS NOT DISTINCT FROM b.k AND p < q AND abs(p - q) / 4 < 30 GROUP BY ALL`);
  expect(canonical(await rowsOf(frame))).toEqual(canonical(expected));
  expect(await frame.explainString()).toContain('in one loop with the join');
});
