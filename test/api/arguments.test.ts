/** Programs run with no type check, so every public method checks its own arguments. */
import { join } from 'node:path';
import { Context, HashPartitioner, RangePartitioner, RDD, SparkFiles, TaskContext } from 'firesteel';
import { Graph } from 'firesteel/graph';
import { BlockMatrix, CoordinateMatrix } from 'firesteel/matrix';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { sharedContext, sorted, upTo, warnings, watch } from '../support/contexts.js';
import { ROOT } from '../support/files.js';

const sc = sharedContext({ master: 'local[2]' });
const pairs = () =>
  sc().parallelize(
    upTo(6).map((key) => [key, 1]),
    2,
  );
const graph = () => Graph.fromEdgeTuples(pairs(), 0);

/** The names of the methods that the declarations give each exported type, and as `typeof X`, each class itself. */
function publicMethods() {
  const files = ['', 'graph', 'matrix'].map((folder) => join(ROOT, 'dist/types', folder, 'index.d.ts'));
  const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
  const checker = program.getTypeChecker();
  const namesIn = (type) =>
    type
      .getProperties()
      .filter(({ flags, name }) => flags & ts.SymbolFlags.Method && !name.startsWith('__'))
      .map(({ name }) => name);
  const exported = files.flatMap((file) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file))),
  );
  return new Map(
    exported.flatMap((alias) => {
      const symbol = checker.getAliasedSymbol(alias);
      return [
        [alias.name, namesIn(checker.getDeclaredTypeOfSymbol(symbol))],
        [`typeof ${alias.name}`, namesIn(checker.getTypeOfSymbol(symbol))],
      ];
    }),
  );
}

test('every public method refuses a stray argument or warns of it', async () => {
  const told = warnings();
  const matrix = BlockMatrix.fromLocal(sc(), [[1]]);
  const receivers = {
    Context: sc(),
    RDD: pairs(),
    Broadcast: sc().broadcast(1),
    Accumulator: sc().accumulator(),
    Graph: graph(),
    BlockMatrix: matrix,
    CoordinateMatrix: matrix.toCoordinateMatrix(),
    'typeof Context': Context,
    'typeof Graph': Graph,
    'typeof BlockMatrix': BlockMatrix,
    'typeof CoordinateMatrix': CoordinateMatrix,
  };
  // These are given to `then` and to events as they are.
  const isHandler = (name) => /^(stop|cancel|clearJob)/.test(name);
  const methods = publicMethods();
  const unchecked = [];
  for (const [type, receiver] of Object.entries(receivers)) {
    expect(methods.get(type).length, type).toBeGreaterThan(1);
    for (const name of methods.get(type).filter((each) => !isHandler(each))) {
      told.length = 0;
      const args = [...Array(8).fill(undefined), Symbol(`${type}.${name}`)];
      const outcome = await (async () => receiver[name](...args))().then(() => '', String);
      // Only a signature has these words, and it may object to an earlier argument first.
      if (!/has no use for Symbol|It takes \(|must be an RDD/.test(outcome + told.join()))
        unchecked.push(`${type}.${name}`);
    }
  }
  expect(unchecked).toEqual([]);
});

test('an argument of the wrong kind is refused, with the line', async () => {
  const rdd = pairs();
  for (const [call, message] of [
    [() => rdd.sample(0.5, 42), /^sample at test.api.arguments.test.ts:\d+ got 0.5 for withReplacement/],
    [() => rdd.takeSample(2, 42), 'must be true or false'],
    [() => rdd.sample(false, 0.5, { seed: 1 }), 'for seed'],
    [() => rdd.count((pair) => pair[0] > 1), 'for options'],
    [() => rdd.count({ sigal: AbortSignal.abort() }), 'has no option sigal'],
    [() => rdd.count(AbortSignal.abort()), '{ signal }'],
    [() => rdd.count({ signal: new AbortController() }), 'with an AbortSignal'],
    [() => rdd.fold((a) => a), 'is missing f'],
    [() => rdd.filterByRange(1), 'is missing upper'],
    [() => rdd.distinct((pair) => pair[0]), 'must be a number'],
    [() => rdd.zipWithIndex(1), 'has no use for 1'],
    [() => rdd.zip(rdd, rdd), 'has no use for [RDD]'],
    [() => rdd.map(String, 4), 'must be true or false'],
    [() => rdd.partitionBy(2, (key) => key / 2).count(), /partitionFunc gave \d.5/],
    [() => rdd.partitionBy({ numPartitions: 2, getPartition: (key) => (key > 9 ? -1 : 0) }).lookup(10), 'gave -1'],
    [() => sc().parallelize([1], 1, 3), 'has no use for 3'],
    [() => sc().cancelJob('1'), 'must be a number'],
    [() => sc().longAccumulator(5), 'a name'],
    [() => sc().accumulator(0, { merge: Math.max, ad: Math.max }), 'has no option ad'],
    [() => [1].map(rdd.take)[0], 'without its object'],
    [() => new HashPartitioner(2, String), 'has no use for'],
    [() => new RangePartitioner(2, [1, 2]), 'must be an RDD'],
    [() => graph().mapEdges((edge, i) => i), '`i` is undefined'],
    [
      () =>
        graph()
          .mapVertices(() => ({ then() {} }))
          .vertices.count(),
      'thenable',
    ],
    [() => graph().pregel(0, { vprog: () => Promise.resolve(), sendMsg() {}, mergeMsg() {} }), 'thenable'],
    [() => BlockMatrix.random(2, 2, 2), 'must be a Context'],
    ...[Context, RDD, Graph, BlockMatrix, CoordinateMatrix, TaskContext, SparkFiles].map((type) => [
      () => new type('local'),
      `\`new ${type.name}()\` is not supported`,
    ]),
  ])
    await expect((async () => call())(), String(call)).rejects.toThrow(message);
});

test("methods that are given to arrays' methods, and Spark's hints, work quietly", async () => {
  const told = warnings();
  const total = sc().accumulator();
  [1, 2].forEach(total.add, total);
  new Set([4]).forEach(total.add, total);
  const rdds = [[1], [2], [3]].map(sc().parallelize.bind(sc()));
  expect([total.value, await rdds.reduce((a, b) => a.union(b)).sum()]).toEqual([7, 6]);
  expect(await rdds[0].map(String, true).unpersist(true).collect(undefined, undefined)).toEqual(['1']);
  expect(await rdds[0].count({ signal: undefined, overwrite: true })).toBe(1);
  await Promise.resolve('done').then(sc().cancelAllJobs.bind(sc()));
  expect(told).toEqual([]);
});

test("PySpark's signatures mean what they do there", async () => {
  const placed = (rdd) => rdd.keys().glom().collect();
  const odd = (key) => -key;
  const add = (a, b) => a + b;
  for (const rdd of [
    pairs().partitionBy(2, odd),
    pairs().reduceByKey(add, 2, odd),
    pairs().foldByKey(0, add, 2, BigInt),
    pairs().groupByKey(undefined, odd),
    pairs().keys().groupBy(Number, 2, odd),
    pairs().repartitionAndSortWithinPartitions(2, odd, false, odd),
  ])
    expect(await placed(rdd)).toEqual([
      [0, 2, 4],
      [1, 3, 5],
    ]);
  expect(await placed(pairs().repartitionAndSortWithinPartitions(1, false))).toEqual([[5, 4, 3, 2, 1, 0]]);
  expect(await pairs().sortByKey(true, 2, odd).keys().collect()).toEqual([5, 4, 3, 2, 1, 0]);
  expect(await sc().union(pairs(), pairs()).union(pairs(), pairs()).count()).toBe(24);
});

test('partitioners are taken as equal only if they place keys alike', async () => {
  class Modulo extends HashPartitioner {
    getPartition(key) {
      return key % this.numPartitions;
    }
  }
  class Salted extends HashPartitioner {
    constructor(public salt) {
      super(3);
    }
    getPartition(key) {
      return super.getPartition([key, this.salt]);
    }
  }
  class Shifted {
    numPartitions = 3;
    getPartition(key) {
      return (key + (this.shift ?? 0)) % 3;
    }
    equals(other) {
      return other instanceof Shifted;
    }
  }
  class ShiftedBy extends Shifted {
    constructor(public shift) {
      super();
    }
  }
  const patched = Object.assign(new HashPartitioner(3), { getPartition: (key) => (key + 2) % 3 });
  const capturing = (shift) => ({ numPartitions: 3, getPartition: (key) => (key + shift) % 3 });
  const by = (...args) => pairs().partitionBy(...args);
  for (const [left, right] of [
    [by(new Modulo(3)), by(3)],
    [by(new Salted(1)), by(new Salted(2))],
    [by(3), by(patched)],
    [by(new Shifted()), by(new ShiftedBy(1))],
    [by(new ShiftedBy(1)), by(new ShiftedBy(2))],
    [by(capturing(1)), by(capturing(2))],
    [by(3, (key) => key), by(3, (key) => key + 1)],
  ])
    expect([await left.join(right).count(), await right.union(left).reduceByKey(Math.max).count()]).toEqual([6, 6]);
  expect(new HashPartitioner(3).equals(new Modulo(3))).toBe(false);

  const changing = new ShiftedBy(0);
  const placed = by(changing);
  changing.shift = 1;
  expect(await placed.lookup(1)).toEqual([1]);

  const { of } = watch(sc());
  expect(sorted(await by(new Modulo(3)).partitionBy(new Modulo(3)).keys().collect())).toEqual(upTo(6));
  expect(of('stageEnd')).toHaveLength(2);
});

test('the small members', () => {
  const rdd = pairs();
  expect([rdd.isLocallyCheckpointed(), rdd.localCheckpoint().isLocallyCheckpointed()]).toEqual([false, true]);
  sc().addJobTag('a');
  sc().clearJobTags();
  expect(sc().getJobTags().size).toBe(0);
  expect(sc().startTime).toBeGreaterThan(performance.timeOrigin - 1);
  expect(sc().startTime).toBeLessThan(Date.now());
});
