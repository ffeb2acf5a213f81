import { JobCancelledError } from 'firesteel';
import * as F from 'firesteel/sql';
import { col, Session } from 'firesteel/sql';
import { describe, expect, test } from 'vitest';
import { nextEvent, ownContext, sharedContext, sorted, upTo, watch } from '../support/contexts.js';
import { tempFile, tempFolder } from '../support/files.js';
import { rowsOf, sessions, typesOf } from './support.js';

const context = sharedContext({ master: 'local[2]' });
const session = sessions(context);
const NO_BROADCAST = { 'spark.sql.autoBroadcastJoinThreshold': -1 };

const people = () =>
  session().createDataFrame([
    { id: 1, name: 'Ada', score: 2.5 },
    { id: 2, name: 'Bo\n', score: NaN },
    { id: 3, name: null },
  ]);
const pets = () =>
  session().createDataFrame(
    [
      [1, 'cat'],
      [1, 'dog'],
      [4, 'eel'],
    ],
    ['ID', 'name'],
  );

describe('names', () => {
  test('an unknown column fails before any task, with its near misses and its line', async () => {
    const { of } = watch(context());
    const csv = session().read.csv(tempFile('trip_distance,fare\n1,2\n'), { header: true, inferSchema: true });
    await expect(csv.filter(col('trip_distnce').gt(2)).count()).rejects.toThrow(
      /In filter at .*dataframes\.test\.ts:\d+: There is no column "trip_distnce"\. Did you mean "trip_distance"\?/,
    );
    await expect(people().select('age').count()).rejects.toThrow('There are: "id", "name", "score".');
    await expect(people().groupBy('id').agg('score').count()).rejects.toThrow('"score" is neither grouped by');
    expect(of('taskStart')).toEqual([]);
  });

  test('columns are added, replaced, renamed and dropped whatever their case', async () => {
    const frame = people()
      .withColumn('SCORE', col('id').multiply(2))
      .withColumnRenamed('Name', 'who')
      .drop('ID', 'absent');
    expect(await frame.take(1)).toEqual([{ who: 'Ada', SCORE: 2 }]);
  });

  test('the sides of a join are told apart by alias or by DataFrame, and never guessed', async () => {
    const [a, b] = [people(), pets()];
    const joined = a.join(b, a.col('id').eq(b.col('id')));
    expect(await rowsOf(joined.select(a.col('name'), b.col('name').alias('pet')).orderBy('pet'))).toEqual([
      ['Ada', 'cat'],
      ['Ada', 'dog'],
    ]);
    expect(await joined.drop(b.col('id')).columns()).toEqual(['id', 'name', 'score', 'name']);
    expect(await a.alias('x').crossJoin(b.alias('y')).select('y.*').columns()).toEqual(['ID', 'name']);
    await expect(joined.select('name').count()).rejects.toThrow('could mean more than one column');
    await expect(a.join(a, a.col('id').eq(a.col('id'))).count()).rejects.toThrow('could mean more than one column');
    await expect(joined.collect()).rejects.toThrow('Two columns are named');
  });

  test('a join by name has its key once, from whichever side has it', async () => {
    const joined = people().select('id').join(pets(), 'id', 'full_outer').orderBy('id', 'name');
    expect(await rowsOf(joined)).toEqual([
      [1, 'cat'],
      [1, 'dog'],
      [2, null],
      [3, null],
      [4, 'eel'],
    ]);
  });
});

describe('transformations', () => {
  test('missing values are dropped and filled', async () => {
    expect(await rowsOf(people().na.drop().select('id'))).toEqual([[1]]);
    expect(await people().na.drop('all', ['name', 'score']).count()).toBe(2);
    expect(await rowsOf(people().na.fill(0).na.fill({ name: '?' }).drop('id'))).toEqual([
      ['Ada', 2.5],
      ['Bo\n', 0],
      ['?', 0],
    ]);
  });

  test('a union widens types, but never at the cost of digits', async () => {
    const united = pets().unionByName(people(), true).dropDuplicates('id');
    expect([await typesOf(united), await united.count()]).toEqual(['ID long, name string, score double', 4]);
    await expect(pets().union(people()).count()).rejects.toThrow('2 columns and another 3');
    const [longs, doubles] = [2n ** 53n + 1n, 0.5].map((value) => session().createDataFrame([value]));
    await expect(longs.union(doubles).collect()).rejects.toThrow('a double cannot hold 9007199254740993');
  });

  test('a join with no equality meets every pair', async () => {
    const [a, b] = [session(NO_BROADCAST).range(4).alias('a'), session().range(3).alias('b')];
    const counts = (['inner', 'left', 'right', 'full', 'anti'] as const).map((type) =>
      a.join(b, col('a.id').lt(col('b.id')), type).count(),
    );
    expect(await Promise.all(counts)).toEqual([3, 5, 4, 6, 2]);
  });

  test('a sample follows its seed, and a split gives each row to one part', async () => {
    const numbers = session().range(20_000).repartition('id');
    const [once, again, other] = await Promise.all(
      [1, 1, 2].map((seed) => numbers.sample(0.1, seed).agg(F.count(), F.sum('id')).first()),
    );
    expect(once).toEqual(again);
    expect(once).not.toEqual(other);
    expect(Math.abs(Number(once['count(1)']) - 2000)).toBeLessThan(200);
    const [most, rest] = numbers.withColumn('pad', F.md5('id')).randomSplit([3, 1], 5);
    const ids = await Promise.all([rowsOf(most.select('id')), rowsOf(rest)]);
    expect(
      ids
        .flat()
        .map(([id]) => id as number)
        .sort((a, b) => a - b),
    ).toEqual(upTo(20_000));
    expect(Math.abs(ids[1].length - 5000)).toBeLessThan(300);
  });

  test('explode gives a row for each element', async () => {
    const words = session()
      .createDataFrame(['a b', null, 'c'])
      .select(F.explode(F.split('value', ' ')).alias('word'));
    expect(await rowsOf(words)).toEqual([['a'], ['b'], ['c']]);
  });

  test('a UDF has its variables as they were, may be async, and sees only the rows that reach it', async () => {
    const calls = context().accumulator();
    let factor = 2;
    const scale = F.udf(async (id: number) => (calls.add(1), { scaled: [id * factor] }), 'struct<scaled:array<long>>');
    const frame = session().range(10_000).select('id', scale('id').alias('result')).filter(col('id').lt(3000));
    factor = 100;
    expect(await rowsOf(frame.agg(F.sum(col('result.scaled').getItem(0))))).toEqual([[2999 * 3000]]);
    expect(calls.value).toBe(3000);
    const broken = F.udf(() => JSON.parse('{'));
    await expect(people().select(broken()).collect()).rejects.toThrow(/SyntaxError/);
  });

  test('rows go to and from RDDs with every type', async () => {
    const row = {
      flag: true,
      long: -(2n ** 63n),
      text: 'é'.repeat(20),
      bytes: Buffer.from([0, 255]),
      at: new Date(-1),
      list: [[1.5], null, []],
      inner: { a: null, b: 'x' },
      map: new Map([[1, 'a']]),
    };
    const empty = Object.fromEntries(Object.keys(row).map((key) => [key, null]));
    const frame = session().createDataFrame(context().parallelize([{}, row], 2));
    expect(await typesOf(frame)).toBe(
      'flag boolean, long long, text string, bytes binary, at timestamp, list array<array<double>>, inner struct<a:void,b:string>, map map<long,string>',
    );
    const rdd = await frame.repartition(2, 'flag').orderBy('flag').toRDD();
    expect(await rdd.mapPartitions((rows) => [...rows]).collect()).toEqual([empty, row]);
    expect(await session().createDataFrame(context().emptyRDD(), 'a int').count()).toBe(0);
    expect(() => session().createDataFrame([{ a: 1 }, { a: 'x' }])).toThrow('"a" holds both long and string');
    await expect(
      session()
        .createDataFrame([[300]], 'a byte')
        .collect(),
    ).rejects.toThrow('a is byte, which cannot hold 300');
  });

  test('show prints as Spark does, with no control characters', async () => {
    expect(await people().showString(2)).toBe(
      [
        '+---+----+-----+',
        '| id|name|score|',
        '+---+----+-----+',
        '|  1| Ada|  2.5|',
        '|  2|Bo\\n|  NaN|',
        '+---+----+-----+',
        'only showing top 2 rows',
      ].join('\n'),
    );
  });
});

describe('the planner', () => {
  const facts = (conf?: object) =>
    session(conf as never)
      .range(0, 50_000, 1, 4)
      .select('id', col('id').mod(100).alias('key'), F.md5('id').alias('pad'));
  const exchanges = (plan: string) => plan.split('== Final plan ==')[1].match(/Exchange hash/g)?.length ?? 0;

  test('shuffles only the rows and columns that are needed, and partial aggregates', async () => {
    const { total, clear } = watch(context());
    await facts().repartition('key').filter(col('id').lt(10_000)).select('key').collect();
    expect([total('shuffleRecordsWritten'), total('shuffleRecordsRead')]).toEqual([10_000, 10_000]);
    expect(total('shuffleBytesWritten')).toBeLessThan(10 * 10_000);
    clear();
    await facts().groupBy('key').agg(F.avg('id')).collect();
    expect(total('shuffleRecordsWritten')).toBe(4 * 100);
  });

  test('reuses a partitioning, through a cache too', async () => {
    const calls = context().accumulator();
    const cached = facts(NO_BROADCAST)
      .withColumn('seen', F.udf(() => (calls.add(1), true), 'boolean')())
      .repartition(3, 'key')
      .cache();
    const totals = cached.groupBy('key').count().join(cached, 'key').groupBy('key', 'seen').agg(F.sum('count'));
    expect(await totals.count()).toBe(100);
    const { total } = watch(context());
    expect((await rowsOf(totals))[0][2]).toBe(500 * 500);
    expect([total('shuffleBytesWritten'), total('inputRecords'), calls.value]).toEqual([0, 50_000, 50_000]);
    await cached.unpersist().filter(col('seen')).count();
    expect(calls.value).toBe(100_000);
  });

  const plan = (frame: F.DataFrame) => frame.explainString({ run: true });

  test('has each task read a tiny file for itself, but broadcasts a join of two', async () => {
    const path = `${tempFolder()}/tiny`;
    await session().range(3).select(col('id').alias('key')).coalesce(1).write.parquet(path);
    const tiny = () => session().read.parquet(path);
    const many = session().range(0, 900_000, 1, 4).select(col('id').mod(9).alias('key'));
    expect(await plan(many.join(tiny(), 'key').groupBy('key').count())).toContain('Broadcast, read by each task');
    expect(await many.join(tiny(), 'key').count()).toBe(300_000);
    const joined = many.join(F.broadcast(tiny().join(tiny(), 'key')), 'key');
    expect(await plan(joined.groupBy('key').count())).not.toContain('read by each task');
  });

  test('broadcasts by size, by hint, and once a side turns out small', async () => {
    const keys = session().range(100).toDF('key');
    expect(await plan(facts().join(keys, 'key'))).toMatch(/Final plan ==\nJoin inner, broadcast right/);
    expect(exchanges(await plan(facts(NO_BROADCAST).join(keys, 'key')))).toBe(2);
    expect(exchanges(await plan(facts(NO_BROADCAST).join(F.broadcast(keys), 'key', 'left')))).toBe(0);
    const few = facts().filter(col('id').lt(100)).select('key', 'pad');
    const switched = await plan(facts({ 'spark.sql.autoBroadcastJoinThreshold': '100k' }).join(few, 'key'));
    expect(switched).toMatch(
      /Initial plan ==\nJoin inner, shuffle .*Final plan ==\nJoin inner, broadcast right \(adaptive\)/s,
    );
    expect(exchanges(switched)).toBe(1);
  });

  test('take reads no more partitions than it needs', async () => {
    const { of } = watch(context());
    expect(await session().range(0, 1e9, 1, 50).take(2)).toEqual([{ id: 0 }, { id: 1 }]);
    expect(of('taskStart').length).toBe(2);
  });

  test('tells listeners its plans', async () => {
    const { of } = watch(context());
    await facts().groupBy('key').count().collect();
    expect(of('queryPlan').map(({ plan }) => plan.includes('coalesced into 1'))).toEqual([false, true]);
  });

  test('a setting that a session lacks is refused', () => {
    expect(() => session({ 'spark.sql.shuffle.partition': 2 })).toThrow('Did you mean "spark.sql.shuffle.partitions"?');
    expect(() => session({ 'spark.sql.shuffle.partitions': 0 })).toThrow('a whole number from 1');
  });
});

describe('DuckDB in an executor', () => {
  test('a cancelled query stops, and its executor lives on', async () => {
    const { of } = watch(context());
    const slow = session()
      .range(1e12)
      .agg(F.max(F.md5('id')));
    const busy = session()
      .range(1e5)
      .select(
        F.udf(() => {
          for (;;);
        })(),
      );
    for (const frame of [slow, busy]) {
      const controller = new AbortController();
      void nextEvent(context(), ({ type }) => type === 'taskStart').then(() =>
        setTimeout(() => controller.abort(), 250),
      );
      await expect(frame.collect({ signal: controller.signal })).rejects.toThrow(JobCancelledError);
      expect(await session().range(1000).count()).toBe(1000);
    }
    expect(of('executorRemoved')).toEqual([]);
  });

  test('a query larger than its memory spills', async () => {
    const sc = await ownContext('local[1]', { 'spark.executor.memory': '300m' });
    const { total, of } = watch(sc);
    const wide = new Session(sc).range(1_200_000).select('id', F.lpad('id', 100, 'x').alias('text'));
    expect(
      await wide
        .distinct()
        .agg(F.count(), F.sum(F.length('text')))
        .first(),
    ).toEqual({ 'count(1)': 1_200_000, 'sum(length(text))': 120_000_000 });
    expect(total('spillBytes')).toBeGreaterThan(0);
    expect(of('executorRemoved')).toEqual([]);
  });

  test('a lost executor changes no answer', async () => {
    const sc = await ownContext('local-cluster[2,1,1024]');
    const { of } = watch(sc);
    const cached = new Session(sc).range(0, 100_000, 1, 4).withColumn('random', F.rand(1)).repartition(4).cache();
    const summary = () => rowsOf(cached.groupBy(col('id').mod(3)).agg(F.count(), F.max('random')));
    const before = sorted(await summary());
    const [pid] = await sc
      .range(1)
      .map(() => process.pid)
      .collect();
    const lost = nextEvent(sc, ({ type }) => type === 'executorRemoved');
    process.kill(pid, 'SIGKILL');
    await lost;
    expect(sorted(await summary())).toEqual(before);
    expect(of('taskEnd').filter(({ status }) => status === 'failed')).toEqual([]);
  });
});
