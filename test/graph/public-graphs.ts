import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Context } from 'firesteel';
import { Graph, type IterationOptions, type PartitionStrategy } from 'firesteel/graph';
import { expect } from 'vitest';
import { STRATEGIES } from '../../packages/graph/storage/strategies.js';
import { worstError } from './reference.js';

export const GRAPHS = ['wiki-Vote.txt', 'rome99.gr', 'p2p-Gnutella08.txt', 'ca-GrQc.txt', 'email-Eu-core.txt'];
export const PLACEMENTS = [STRATEGIES[0], undefined, ...STRATEGIES.slice(1)];

const placed = <V, E>(graph: Graph<V, E>, strategy?: PartitionStrategy) =>
  strategy ? graph.partitionBy(strategy, 3) : graph;

function tableIn(path: string) {
  const rows = readFileSync(path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/).map(Number));
  return new Map(rows.map(([id, value]) => [id, value >= 2 ** 63 ? Infinity : value]));
}

/** `prepare` runs before each algorithm, and gives its options. */
export async function checkGraph(
  sc: Context,
  path: string,
  strategy?: PartitionStrategy,
  prepare = async (): Promise<IterationOptions> => ({}),
) {
  const beside = (ending: string) => path.replace(/\.\w+$/, ending);
  const expected = JSON.parse(readFileSync(beside('.expected.json'), 'utf8'));
  const graph = placed(await Graph.edgeListFile(sc, path), strategy);
  expect([await graph.numVertices(), await graph.numEdges()]).toEqual([expected.vertices, expected.edges]);

  const ranks = await (await graph.pageRank(1e-8, 0.15, await prepare())).vertices.collectAsMap();
  const top = [...ranks].sort((a, b) => b[1] - a[1]).slice(0, 20);
  expect(top.slice(0, 3).map(([id]) => id)).toEqual(expected.pagerank.top20.slice(0, 3).map(([id]) => id));
  expect(worstError(new Map(top), new Map(expected.pagerank.top20), ranks.size)).toBeLessThan(1e-5);
  if (existsSync(beside('.pagerank.tsv')))
    expect(worstError(ranks, tableIn(beside('.pagerank.tsv')), ranks.size)).toBeLessThan(1e-5);

  const hops = await (
    await graph.mapEdges(() => 1).sssp(expected.hops.source, await prepare())
  ).vertices
    .values()
    .countByValue();
  hops.delete(Infinity);
  expect(hops).toEqual(new Map(expected.hops.verticesPerDistance.entries()));
  if (expected.weighted) {
    expect(await (await graph.sssp(expected.weighted.source, await prepare())).vertices.collectAsMap()).toEqual(
      tableIn(beside('.sssp.tsv')),
    );
  }

  const sizes = await (await graph.connectedComponents(undefined, await prepare())).vertices.values().countByValue();
  expect([sizes.size, Math.max(...sizes.values()), Math.min(...sizes.keys())]).toEqual([
    expected.weakComponents,
    expected.largestWeakComponent,
    expected.minId,
  ]);
}

export async function checkLdbcCase(
  sc: Context,
  casesPath: string,
  ldbc,
  strategy?: PartitionStrategy,
  prepare = async (): Promise<IterationOptions> => ({}),
) {
  const file = (name: string) => join(dirname(casesPath), name);
  const lists =
    ldbc.adjacencyFile && sc.textFile(file(ldbc.adjacencyFile)).map((line) => line.trim().split(' ').map(Number));
  const graph = placed<number, number>(
    lists
      ? Graph.from(
          lists.map(([id]) => [id, 1]),
          lists.flatMap(([srcId, ...targets]) => targets.map((dstId) => ({ srcId, dstId, attr: 1 }))),
          1,
        )
      : await Graph.edgeListFile(sc, file(ldbc.edgeFile), {
          vertices: file(ldbc.vertexFile),
          undirected: !ldbc.directed,
        }),
    strategy,
  );
  const algorithms = {
    pr: async () =>
      graph.staticPageRank(ldbc.iterations, 1 - ldbc.damping, { ...(await prepare()), spreadSinks: true }),
    bfs: async () => graph.mapEdges(() => 1).sssp(ldbc.source, await prepare()),
    sssp: async () => graph.sssp(ldbc.source, await prepare()),
    wcc: async () => graph.connectedComponents(undefined, await prepare()),
  };
  const values = await (await algorithms[ldbc.algorithm]()).vertices.collectAsMap();
  expect(
    worstError(values, tableIn(file(ldbc.expectedFile)), ldbc.algorithm === 'pr' ? values.size : 1),
    ldbc.expectedFile,
  ).toBeLessThan(1e-4);
}
