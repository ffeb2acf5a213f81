// The body of a Jest test file. jest.test.ts puts imports before it, as CommonJS and as an ES module.
/* eslint-disable no-undef */
dayjs.extend(customParseFormat);
Decimal.set({ precision: 5 });
const Row = z.object({ id: z.number() });

class Refused extends Error {
  code = 422;
}
class Point {
  constructor(x) {
    this.x = x;
  }
  scaler() {
    return (n) => n * this.x;
  }
}

let sc;
beforeAll(async () => (sc = await Context.create({ master: 'local[2]', conf: { 'spark.ui.enabled': false } })), 60_000);
afterAll(() => sc.stop());
const inTask = (input, f) => sc.parallelize([input], 1).map(f).first();

test("records and results are the sandbox's own kinds", async () => {
  const record = {
    at: new Date(5),
    tags: new Set(['a']),
    counts: new Map([[1, [2n]]]),
    floats: Float64Array.of(1.5),
    bytes: Buffer.from('hi'),
    point: new Point(1),
  };
  expect(await sc.parallelize([record]).repartition(2).collect()).toStrictEqual([record]);
  expect(await sc.parallelize([{ k: 1 }, { k: 1 }]).countByValue()).toStrictEqual(new Map([[{ k: 1 }, 2]]));
  expect(
    await sc
      .parallelize([
        ['a', 1],
        ['a', 2],
      ])
      .aggregateByKey(
        new Set(),
        (all, n) => all.add(n),
        (a, b) => new Set([...a, ...b]),
      )
      .collect(),
  ).toStrictEqual([['a', new Set([1, 2])]]);
  expect(
    await sc
      .parallelize([3, 1, 2])
      .sortBy((n) => n)
      .map(String)
      .collect(),
  ).toStrictEqual(['1', '2', '3']);
});

test("functions capture variables, `this`, Node's modules and what those return", async () => {
  const names = readdirSync(tmpdir()).slice(0, 1);
  const copy = structuredClone({ rates: new Map([['eur', 2]]) });
  const { max } = Math;
  expect(await inTask(2, new Point(3).scaler())).toBe(6);
  expect(
    await inTask('a', (text) => [
      createHash('md5').update(text).digest('hex').slice(0, 4),
      names.length,
      copy,
      max(1, 2),
    ]),
  ).toEqual(['0cc1', names.length, { rates: new Map([['eur', 2]]) }, 2]);
  process.env.RATE = '0.2';
  expect(await inTask(0, () => [process.env.RATE, TaskContext.get().partitionId])).toEqual(['0.2', 0]);
});

test('packages are set up as in the test', async () => {
  const f = (text) => [
    dayjs(text, 'DD/MM/YYYY').month(),
    new Decimal(1).div(3).toString(),
    Row.safeParse({ id: text }).success,
  ];
  expect(await inTask('03/04/2024', f)).toEqual([3, '0.33333', false]);
  expect(
    await sc
      .parallelize(['0.1', '0.2'], 2)
      .map((text) => new Decimal(text))
      .reduce((a, b) => a.plus(b)),
  ).toEqual(new Decimal('0.3'));
});

test('errors keep their class', async () => {
  const failed = inTask(0, () => Promise.reject(new Refused('no')));
  await expect(failed).rejects.toThrow(TaskError);
  await expect(failed).rejects.toBeInstanceOf(Error);
  await expect(failed).rejects.toHaveProperty('cause', expect.any(Refused));
});

test('jobs run under fake timers', async () => {
  jest.useFakeTimers();
  try {
    expect(
      await sc
        .range(4)
        .map((n) => n * 2)
        .sum(),
    ).toBe(12);
  } finally {
    jest.useRealTimers();
  }
});

test('DataFrames and matrices take and give its values too', async () => {
  const rows = [{ at: new Date(86_400_000), tags: ['a'], place: { x: 1 } }];
  const frame = new Session(sc).createDataFrame(rows);
  expect(await frame.collect()).toStrictEqual(rows);
  expect(await frame.select(udf((tags) => tags.length + 1, 'int')(col('tags')).alias('n')).collect()).toStrictEqual([
    { n: 2 },
  ]);
  const matrix = BlockMatrix.fromLocal(sc, { numRows: 2, numCols: 2, values: Float64Array.of(1, 2, 3, 4) });
  expect(await matrix.multiply(matrix).sum()).toBe(54);
});
