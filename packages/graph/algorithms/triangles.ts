import type { Graph } from '../graph.js';
import type { EdgeTriplet, VertexId } from '../types.js';

/**
 * Each edge is turned towards its end of higher degree. A triangle is then found once, at the edge between its two
 * lower corners, and no vertex has a list longer than the square root of twice the edges, however many touch it.
 */
export function countTriangles<E>(graph: Graph<unknown, E>): Graph<number, E> {
  const links = graph.edges
    .filter(({ srcId, dstId }) => srcId !== dstId)
    .map(({ srcId, dstId }) => ({ srcId: Math.min(srcId, dstId), dstId: Math.max(srcId, dstId), attr: 1 }));
  const simple = graph.withEdges(links).groupEdges((one) => one);
  const above = simple
    .outerJoinVertices(simple.degrees, (_id, _, degree = 0) => degree)
    .aggregateMessages<VertexId[]>(
      (edge) => (edge.srcAttr <= edge.dstAttr ? edge.sendToSrc([edge.dstId]) : edge.sendToDst([edge.srcId])),
      (all, more) => (more.forEach((id) => all.push(id)), all),
    );
  const counts = simple
    .outerJoinVertices(above, (_id, _, ids = []) => ids.toSorted((a, b) => a - b))
    .triplets.flatMap(corners)
    .reduceByKey((a, b) => a + b, graph.data.topology.count);
  return graph.outerJoinVertices(counts, (_id, _, count = 0) => count);
}

function corners({
  srcId,
  dstId,
  srcAttr: left,
  dstAttr: right,
}: EdgeTriplet<VertexId[], unknown>): [VertexId, number][] {
  const found: [VertexId, number][] = [];
  for (let i = 0, j = 0; i < left.length && j < right.length;) {
    if (left[i] < right[j]) i++;
    else if (left[i] > right[j++]) continue;
    else found.push([left[i++], 1]);
  }
  return found.length === 0 ? found : [...found, [srcId, found.length], [dstId, found.length]];
}
