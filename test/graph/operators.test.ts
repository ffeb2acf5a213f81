import fc from 'fast-check';
import { Graph } from 'firesteel/graph';
import { describe, expect, test } from 'vitest';
import { placerFor, STRATEGIES } from '../../packages/graph/storage/strategies.js';
import { sharedContext, sorted, watch } from '../support/contexts.js';
import {
  idsOf,
  plainDistances,
  plainPregel,
  plainRanks,
  plainStaticRanks,
  plainTriangles,
  worstError,
  type Edges,
} from './reference.js';

const context = sharedContext({ master: 'local[2]' });

const IDS = [0, 1, 2, 3, 4, 5, 7, -9, 2 ** 53, -(2 ** 53), 2 ** 31, 2 ** 40 + 1];
const cases = (attr = fc.integer({ min: 0, max: 9 })) =>
  fc.record({
    edges: fc.constantFrom(6, IDS.length).chain((count) => {
      const id = fc.constantFrom(...IDS.slice(0, count));
      return fc.array(fc.record({ srcId: id, dstId: id, attr }, { noNullPrototype: true }), {
        minLength: 1,
        maxLength: 30,
        size: 'max',
      });
    }),
    strategy: fc.constantFrom(undefined, ...STRATEGIES),
    numPartitions: fc.integer({ min: 1, max: 5 }),
  });

function graphOf({ edges, strategy, numPartitions }) {
  const graph = Graph.fromEdges<number, number>(context().parallelize(edges as Edges, 2), 0, { numPartitions });
  return strategy ? graph.partitionBy(strategy) : graph;
}

const holds = (numRuns: number, property) => fc.assert(property, { seed: 7, numRuns });
const valuesOf = async (graph) => (await graph).vertices.collectAsMap();

describe('random graphs', () => {
  test('give back their edges, triplets and degrees, and reversed, grouped and filtered ones', () =>
    holds(
      6,
      fc.asyncProperty(cases(), async (sample) => {
        const { edges } = sample;
        const graph = graphOf(sample).mapVertices((id) => `v${id}`);
        const same = async (rdd, expected) => expect(sorted(await rdd.collect())).toEqual(sorted(expected));
        const tally = (ids) => [...new Set(ids)].map((id) => [id, ids.filter((other) => other === id).length]);
        await same(
          graph.triplets,
          edges.map((edge) => ({ ...edge, srcAttr: `v${edge.srcId}`, dstAttr: `v${edge.dstId}` })),
        );
        await same(graph.outDegrees, tally(edges.map(({ srcId }) => srcId)));
        await same(graph.inDegrees, tally(edges.map(({ dstId }) => dstId)));
        await same(graph.degrees, tally(edges.flatMap(({ srcId, dstId }) => [srcId, dstId])));
        await same(
          graph.mapEdges(({ attr }) => [attr]).reverse().edges,
          edges.map(({ srcId, dstId, attr }) => ({ srcId: dstId, dstId: srcId, attr: [attr] })),
        );
        const sums = new Map<string, Edges[0]>();
        for (const edge of edges)
          sums.set(`${edge.srcId} ${edge.dstId}`, {
            ...edge,
            attr: edge.attr + (sums.get(`${edge.srcId} ${edge.dstId}`)?.attr ?? 0),
          });
        await same(graph.groupEdges((a, b) => a + b).edges, [...sums.values()]);
        const part = graph.subgraph(
          ({ attr }) => attr > 2,
          (_, name) => name !== 'v1',
        );
        await same(
          part.edges,
          edges.filter(({ srcId, dstId, attr }) => attr > 2 && srcId !== 1 && dstId !== 1),
        );
        await same(
          part.vertices.keys(),
          idsOf(edges).filter((id) => id !== 1),
        );
        for (const [fields, end] of [
          ['Src', 'src'],
          ['Dst', 'dst'],
        ] as const) {
          await same(
            graph.mapTriplets((triplet) => triplet[`${end}Attr`], fields).edges,
            edges.map((edge) => ({ ...edge, attr: `v${edge[`${end}Id`]}` })),
          );
        }
        const heard = graph.aggregateMessages<string[]>(
          (edge) => edge.sendToSrc([edge.dstAttr]),
          (a, b) => [...a, ...b].sort(),
          'Dst',
        );
        await same(
          heard,
          tally(edges.map(({ srcId }) => srcId)).map(([id]) => [
            id,
            edges
              .filter(({ srcId }) => srcId === id)
              .map(({ dstId }) => `v${dstId}`)
              .sort(),
          ]),
        );
      }),
    ));

  test('run Pregel by the rules of GraphX, in every direction', () =>
    holds(
      24,
      fc.asyncProperty(
        cases(),
        fc.constantFrom('Out', 'In', 'Either', 'Both'),
        fc.integer({ min: 1, max: 4 }),
        fc.boolean(),
        async (sample, activeDirection, maxIterations, isBoxed) => {
          // Sums show every edge that is looked at once too often, and some values stay as they are.
          const [wrap, open] = isBoxed ? [(n) => ({ n }), ({ n }) => n] : [(n) => n, (n) => n];
          const program = {
            activeDirection,
            maxIterations,
            vprog: (id, value, message) =>
              open(message) % 3 === 0 ? value : wrap((open(value) * 3 + open(message) + Math.abs(id % 5)) % 1000),
            sendMsg: ({ srcId, dstId, srcAttr, dstAttr, attr }) =>
              [
                [dstId, wrap(open(srcAttr) + 1)],
                [srcId, wrap(attr)],
              ].filter((_, end) => (open(srcAttr) + open(dstAttr) + attr + end) % 3 === 0),
            mergeMsg: (a, b) => wrap(open(a) + open(b)),
          };
          const expected = plainPregel(
            sample.edges,
            new Map(idsOf(sample.edges).map((id) => [id, wrap(2)])),
            wrap(1),
            program,
          );
          expect(
            await valuesOf(
              graphOf(sample)
                .mapVertices(() => wrap(2))
                .pregel(wrap(1), program as never),
            ),
          ).toEqual(expected);
        },
      ),
    ));

  test('have the ranks of GraphX, in all four forms', () =>
    holds(
      6,
      fc.asyncProperty(cases(), async (sample) => {
        const [graph, { edges }] = [graphOf(sample), sample];
        const source = edges[0].srcId;
        expect(worstError(await valuesOf(graph.staticPageRank(3, 0.2)), plainStaticRanks(edges, 3, 0.2))).toBeLessThan(
          1e-12,
        );
        expect(worstError(await valuesOf(graph.pageRank(0.051, 0.3)), plainRanks(edges, 0.051, 0.3))).toBeLessThan(
          1e-12,
        );
        expect(
          worstError(
            await valuesOf(graph.staticPersonalizedPageRank(source, 3)),
            plainStaticRanks(edges, 3, 0.15, source),
          ),
        ).toBeLessThan(1e-12);
        expect(
          worstError(
            await valuesOf(graph.personalizedPageRank(source, 0.051, 0.3)),
            plainRanks(edges, 0.051, 0.3, source),
          ),
        ).toBeLessThan(1e-12);
      }),
    ));

  test('have the right distances and paths with negative weights, or name the cycle', async () => {
    const outcomes = new Set();
    await holds(
      14,
      fc.asyncProperty(cases(fc.integer({ min: -2, max: 12 })), async (sample) => {
        const { edges } = sample;
        const source = edges[0].srcId;
        const expected = plainDistances(edges, source);
        const routes = graphOf(sample).sssp(source, { paths: true });
        outcomes.add(expected === undefined);
        if (!expected) return void (await expect(routes).rejects.toThrow(/cycle of negative weight/));
        expect(await valuesOf((await routes).mapVertices((_, { distance }) => distance))).toEqual(expected);
        const target = edges.at(-1).dstId;
        const path = await (await routes).pathTo(target);
        const lightest = (from, to) =>
          Math.min(...edges.filter(({ srcId, dstId }) => srcId === from && dstId === to).map(({ attr }) => attr));
        expect(path?.slice(1).reduce((length, id, hop) => length + lightest(path[hop], id), 0) ?? Infinity).toBe(
          expected.get(target),
        );
        expect(path && [path[0], path.at(-1)]).toEqual(path && [source, target]);
      }),
    );
    expect(outcomes.size).toBe(2);
  });

  test('have the right triangles, and hops to landmarks', () =>
    holds(
      5,
      fc.asyncProperty(cases(), async (sample) => {
        const [graph, { edges }] = [graphOf(sample), sample];
        expect(await valuesOf(graph.triangleCount())).toEqual(plainTriangles(edges));
        const landmarks = idsOf(edges).slice(0, 3);
        const backwards = edges.map(({ srcId, dstId }) => ({ srcId: dstId, dstId: srcId, attr: 1 }));
        const hopsFrom = (id) =>
          new Map(
            landmarks
              .map((landmark) => [landmark, plainDistances(backwards, landmark).get(id)] as const)
              .filter(([, hops]) => hops < Infinity),
          );
        expect(await valuesOf(graph.shortestPaths(landmarks))).toEqual(
          new Map(idsOf(edges).map((id) => [id, hopsFrom(id)])),
        );
      }),
    ));
});

test("edges are placed by GraphX's formulas, in 64-bit arithmetic", () => {
  const scrambled = (id: number, count: number) => {
    const product = BigInt.asIntN(64, BigInt(id) * 1125899906842597n);
    return Number((product < 0n ? -product : product) % BigInt(count));
  };
  const id = fc.oneof(fc.integer(), fc.maxSafeInteger());
  fc.assert(
    fc.property(id, id, fc.integer({ min: 1, max: 4096 }), (source, target, count) => {
      expect(placerFor('EdgePartition1D', count)(source, target)).toBe(scrambled(source, count));
      expect(placerFor('EdgePartition2D', 9)(source, target)).toBe(scrambled(source, 3) * 3 + scrambled(target, 3));
      expect(placerFor('EdgePartition2D', count)(source, target)).toBeLessThan(count);
      expect(placerFor('CanonicalRandomVertexCut', count)(source, target)).toBe(
        placerFor('CanonicalRandomVertexCut', count)(target, source),
      );
    }),
    { seed: 1, numRuns: 2000 },
  );
});

const chain = (length: number) =>
  Graph.fromEdgeTuples(
    context()
      .range(length - 1)
      .map((id) => [id, id + 1]),
    0,
  );

test('vertices keep their own attributes, join with pairs, and need no shuffle for it', async () => {
  const sc = context();
  const people = sc.parallelize([
    [1, { name: 'Ada' }],
    [9, { name: 'alone' }],
  ]);
  const graph = Graph.from(people, sc.parallelize([{ srcId: 1, dstId: 2, attr: 'knows' }]), { name: '?' }).mapVertices(
    (_, { name }) => name,
  );
  const ages = sc.parallelize([
    [1, 36],
    [77, 0],
  ]);
  expect([await graph.numVertices(), await graph.numEdges()]).toEqual([3, 1]);
  expect(sorted(await graph.joinVertices(ages, (_, name, age) => `${name} ${age}`).vertices.collect())).toEqual([
    [1, 'Ada 36'],
    [2, '?'],
    [9, 'alone'],
  ]);
  const seen = watch(sc);
  expect(sorted(await graph.outerJoinVertices(graph.outDegrees, (_, __, degree) => degree).vertices.collect())).toEqual(
    [
      [1, 1],
      [2, undefined],
      [9, undefined],
    ],
  );
  expect(seen.total('shuffleBytesWritten')).toBe(0);
});

test('a graph with nothing in it has empty results', async () => {
  const graph = Graph.fromEdges(context().emptyRDD<never>(), 0);
  for (const result of [graph.pageRank(0.1), graph.connectedComponents(), graph.triangleCount()])
    expect((await valuesOf(result)).size).toBe(0);
});

test('PageRank ends with a tolerance of 0, and gives each edge its share', async () => {
  const ring = Graph.fromEdgeTuples(
    context().parallelize([
      [1, 2],
      [2, 1],
      [1, 1],
    ]),
    0,
  );
  const ranked = await ring.pageRank(0, 0.9);
  expect(sorted((await ranked.edges.collect()).map(({ attr }) => attr))).toEqual([0.5, 0.5, 1]);
  expect(await ranked.vertices.values().sum()).toBeCloseTo(2, 12);
});

test('a round along a long path moves a few bytes, and leaves no lineage', async () => {
  const graph = chain(200_000).mapVertices((id) => id === 0);
  await graph.numEdges();
  const seen = watch(context());
  const reached = await graph.pregel(false, {
    vprog: (_, old, message) => old || message,
    sendMsg: (edge) => (edge.srcAttr && !edge.dstAttr ? edge.sendToDst(true) : undefined),
    mergeMsg: (a, b) => a || b,
    maxIterations: 40,
    onRound: ({ round }) => round === 1 && seen.clear(),
  });
  const rounds = seen.of('taskEnd').slice(0, -2);
  expect(Math.max(...rounds.map(({ metrics }) => metrics.shuffleBytesWritten + metrics.inputBytes))).toBeLessThan(500);
  expect(await reached.vertices.values().filter(Boolean).count()).toBe(41);
  expect(reached.vertices.toDebugString().split('\n').length).toBeLessThan(20);
});

test('a small negative cycle in a large graph is found in a few rounds', async () => {
  const sc = context();
  const edges = chain(100_000).edges.union(sc.parallelize([{ srcId: 7, dstId: 3, attr: -4.5 }]));
  let rounds = 0;
  await expect(Graph.fromEdges(edges, 0).sssp(0, { onRound: () => rounds++ })).rejects.toThrow(
    /negative weight passes through vertex [3-7]\b/,
  );
  expect(rounds).toBeLessThan(30);
});

test('mistakes are named', async () => {
  const graph = chain(4);
  const idle = { vprog: () => 0, sendMsg: () => undefined, mergeMsg: () => 0 };
  await expect(graph.sssp(9)).rejects.toThrow('The source 9 is not a vertex');
  await expect(graph.personalizedPageRank(9, 0.1)).rejects.toThrow('The source 9 is not a vertex');
  await expect(graph.shortestPaths([1, 9])).rejects.toThrow('The landmark 9 is not a vertex');
  await expect(graph.mapEdges(({ srcId }) => (srcId === 2 ? NaN : 1)).sssp(0)).rejects.toThrow(
    'from 2 to 3 has the weight NaN',
  );
  await expect(graph.pregel(0, { ...idle, sendMsg: () => [[99, 1]] })).rejects.toThrow('sendMsg returned [ 99, 1 ]');
  await expect(graph.pregel(0, { ...idle, maxIterations: 0 })).rejects.toThrow('maxIterations must be');
  await expect(graph.pregel(0, { ...idle, vprog: (async () => 0) as never })).rejects.toThrow('cannot be async');
  await expect(graph.pregel(0, { ...idle, vprog: () => JSON.parse('{') })).rejects.toThrow('SyntaxError');
  await expect(graph.pageRank(-1)).rejects.toThrow('The tolerance must be');
  await expect(Graph.fromEdgeTuples(context().parallelize([[1, 2 ** 53 + 2]]), 0).numEdges()).rejects.toThrow(
    'A vertex id must be a whole number',
  );
  await expect(graph.pregel(0, { ...idle, maxIter: 1 } as never)).rejects.toThrow('pregel has no option maxIter');
  await expect(graph.pageRank(0.1, 0.15, { source: 1 } as never)).rejects.toThrow('pageRank has no option source');
  await expect(graph.sssp(0, { paths: 'no' } as never)).rejects.toThrow('paths must be true or false');
  await expect(graph.shortestPaths(1 as never)).rejects.toThrow('must be a list of vertex ids');
  await expect(Graph.edgeListFile(context(), 'e', { directed: false } as never)).rejects.toThrow('no option directed');
  await expect(Graph.fromEdges(context().parallelize([[1, 2]]) as never, 0).numEdges()).rejects.toThrow(
    '[ 1, 2 ] is not an edge',
  );
  expect(() => graph.partitionBy('2D' as never)).toThrow('EdgePartition2D');
  expect(() =>
    context()
      .range(1)
      .map(() => graph),
  ).toThrow('a graph');
});

test('a program that never ends can be cancelled', async () => {
  const controller = new AbortController();
  const running = chain(4).pregel(0, {
    vprog: () => 0,
    sendMsg: (edge) => edge.sendToSrc(0),
    mergeMsg: () => 0,
    signal: controller.signal,
    onRound: ({ round }) => round === 3 && controller.abort(),
  });
  await expect(running).rejects.toThrow('was cancelled');
});
