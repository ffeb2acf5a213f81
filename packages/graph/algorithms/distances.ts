/** Weighted shortest paths from one vertex, by Bellman and Ford's method on Pregel. */
import { sum } from '../../core/collections.js';
import type { JobScope } from '../../core/driver/jobs.js';
import { FiresteelError } from '../../core/errors.js';
import { preview } from '../../core/text.js';
import { partitionByHash } from '../../core/values/routing.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import type { Stream } from '../../executor/pipeline/stream.js';
import { compute } from '../../library/compute.js';
import type { Graph } from '../graph.js';
import { pregel } from '../messages/pregel.js';
import { edgeViewOf } from '../storage/attributes.js';
import { positionOf, type VertexBlock } from '../storage/blocks.js';
import type { Numbers } from '../storage/columns.js';
import { countsOf, edgeParents, type GraphData } from '../storage/plans.js';
import { firstOf } from '../storage/stored.js';
import type { IterationOptions, PregelOptions, Route, VertexId } from '../types.js';

/** The best walk to a vertex that is known so far. */
interface Walk extends Route {
  readonly hops: number;
  /** The vertex that the walk was at after 0, 1, 3, 7, ... hops, whichever was last. */
  readonly waypoint: VertexId;
}

export async function distancesFrom(
  graph: Graph<unknown, unknown>,
  source: VertexId,
  { paths = false, onRound }: IterationOptions & { paths?: boolean },
  scope: JobScope,
): Promise<GraphData> {
  const { sc } = graph.data.topology;
  const { node } = compute(sc, 'check weights', lightestWeight, { parents: edgeParents(graph.data, 'EdgeOnly') });
  const hasNegatives = (await sc.engine.collect<number>(node, scope)).some((weight) => weight < 0);
  if (!paths && !hasNegatives) {
    const initial = graph.mapVertices((id) => (id === source ? 0 : Infinity));
    return pregel(initial.data, Infinity, { ...LENGTHS, onRound }, scope);
  }
  const { vertices } = await countsOf(graph.data.topology, scope);
  const unreached: Walk = { distance: Infinity, previous: undefined, hops: 0, waypoint: source };
  const initial = graph.mapVertices((id) => (id === source ? { ...unreached, distance: 0 } : unreached));
  const walks = graph.with<Walk, unknown>(
    await pregel(initial.data, unreached, { ...walking(vertices), onRound }, scope),
  );
  return walks.mapVertices((_, { distance, previous }) => (paths ? { distance, previous } : distance)).data;
}

const LENGTHS: PregelOptions<number, number, number> = {
  activeDirection: 'Out',
  vprog: (_, distance, offered) => Math.min(distance, offered),
  sendMsg(edge) {
    const offered = edge.srcAttr + edge.attr;
    if (offered < edge.dstAttr) edge.sendToDst(offered);
  },
  mergeMsg: (a, b) => Math.min(a, b),
};

/**
 * A walk that comes back to a vertex and is still an improvement has gone round a negative cycle. Its waypoint shows
 * that within a few turns, as in Brent's cycle finding, where counting hops alone would take a round for each vertex.
 */
function walking(vertexCount: number): PregelOptions<Walk, number, Walk> {
  return {
    activeDirection: 'Out',
    vprog: (_, walk, offered) => (offered.distance < walk.distance ? offered : walk),
    sendMsg(edge) {
      const { srcId, dstId, srcAttr: walk } = edge;
      const distance = walk.distance + edge.attr;
      if (!(distance < edge.dstAttr.distance)) return;
      const hops = walk.hops + 1;
      if (dstId === walk.waypoint || hops >= vertexCount) {
        throw new FiresteelError(
          `There are no shortest paths: a cycle of negative weight ${dstId === walk.waypoint ? 'passes through' : 'leads to'} ` +
            `vertex ${dstId}. Correct the weights, or drop the cycle with subgraph.`,
        );
      }
      edge.sendToDst({ distance, previous: srcId, hops, waypoint: (hops & (hops + 1)) === 0 ? dstId : walk.waypoint });
    },
    // Ties go to the smaller id, so that the paths do not depend on the partitions.
    mergeMsg: (a, b) => ((a.distance - b.distance || (a.previous as number) - (b.previous as number)) <= 0 ? a : b),
  };
}

export function* lightestWeight({ parents }: RoutineStep): Stream {
  const { block, values } = yield* edgeViewOf(parents);
  let lightest = Infinity;
  for (let edge = 0; edge < values.length && !(values instanceof Uint8Array); edge++) {
    const weight = values[edge];
    if (typeof weight !== 'number' || !(weight > -Infinity)) {
      throw new FiresteelError(
        `The edge from ${block.ids[block.sources[edge]]} to ${block.ids[block.targets[edge]]} has the weight ` +
          `${preview(weight)}. Give every edge a number with mapEdges.`,
      );
    }
    if (weight < lightest) lightest = weight;
  }
  yield [[lightest]];
}

export function* presentIds({ parents, args: wanted }: RoutineStep<readonly VertexId[]>): Stream {
  const { ids } = yield* firstOf<VertexBlock>(parents[0]);
  yield [[wanted.filter((id) => positionOf(ids, id) >= 0)]];
}

/** Throws unless the graph has all of `ids`. `role` says what they are for. */
export async function requireVertices(
  { topology }: GraphData,
  ids: readonly VertexId[],
  role: string,
  scope: JobScope,
): Promise<void> {
  const { node } = compute(topology.sc, `find the ${role}`, presentIds, { parents: [topology.vertices], args: ids });
  const present = new Set((await topology.sc.engine.collect<VertexId[]>(node, scope)).flat());
  for (const id of ids.filter((wanted) => !present.has(wanted))) {
    throw new FiresteelError(
      `The ${role} ${preview(id)} is not a vertex of the graph. graph.vertices has the ids that are.`,
    );
  }
}

/** A partition's vertices, with the one before each. That is NaN at the source, and Infinity where there is no path. */
interface Predecessors {
  readonly ids: Numbers;
  readonly previous: Float64Array;
}

export function* predecessors({ parents }: RoutineStep): Stream {
  const { ids } = yield* firstOf<VertexBlock>(parents[0]);
  const previous = Float64Array.from(yield* firstOf<Route[]>(parents[1]), (route) => {
    if (typeof route?.distance !== 'number')
      throw new FiresteelError('pathTo needs the graph that sssp(source, { paths: true }) gives.');
    return route.previous ?? (route.distance === Infinity ? Infinity : NaN);
  });
  yield [[{ ids, previous } satisfies Predecessors]];
}

export async function pathTo(
  { topology, vertexValues }: GraphData,
  target: VertexId,
  scope: JobScope,
): Promise<VertexId[] | undefined> {
  const { sc, vertices, count } = topology;
  const { node } = compute(sc, 'pathTo', predecessors, { parents: [vertices, vertexValues] });
  const homes = await sc.engine.collect<Predecessors>(node, scope);
  const longest = sum(homes.map(({ ids }) => ids.length));
  const path: VertexId[] = [];
  for (let id = target; !Number.isNaN(id);) {
    if (id === Infinity) return undefined;
    if (path.push(id) > longest)
      throw new FiresteelError('These routes go round in a circle. Use them as sssp gives them.');
    const { ids, previous } = homes[partitionByHash(id, count)];
    id = previous[positionOf(ids, id)] ?? Infinity;
  }
  return path.reverse();
}
