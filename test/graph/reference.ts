/** GraphX's rules, written as plainly as can be, on Maps. */
export type Edges = { srcId: number; dstId: number; attr: number }[];

export const idsOf = (edges: Edges) => [...new Set(edges.flatMap(({ srcId, dstId }) => [srcId, dstId]))];

export function plainPregel(edges: Edges, values: Map<number, unknown>, initial, program) {
  const { vprog, sendMsg, mergeMsg, activeDirection = 'Either', maxIterations = Infinity } = program;
  let inbox = new Map([...values.keys()].map((id) => [id, initial]));
  for (let round = 0; round <= maxIterations && inbox.size > 0; round++) {
    for (const [id, message] of inbox) values.set(id, vprog(id, values.get(id), message));
    const next = new Map();
    for (const edge of edges) {
      const [out, into] = [inbox.has(edge.srcId), inbox.has(edge.dstId)];
      if (!{ Out: out, In: into, Either: out || into, Both: out && into }[activeDirection]) continue;
      for (const [id, message] of sendMsg({
        ...edge,
        srcAttr: values.get(edge.srcId),
        dstAttr: values.get(edge.dstId),
      }))
        next.set(id, next.has(id) ? mergeMsg(next.get(id), message) : message);
    }
    inbox = next;
  }
  return values;
}

const outDegree = (edges: Edges, id: number) => edges.filter(({ srcId }) => srcId === id).length;

function scaled(ranks: Map<number, number>, source?: number) {
  const factor = (source === undefined ? ranks.size : 1) / [...ranks.values()].reduce((a, b) => a + b);
  return new Map([...ranks].map(([id, rank]) => [id, rank * factor]));
}

export function plainStaticRanks(edges: Edges, rounds: number, reset: number, source?: number) {
  const home = (id: number) => Number(source === undefined || id === source);
  let ranks = new Map(idsOf(edges).map((id) => [id, home(id)]));
  for (let round = 0; round < rounds; round++) {
    const next = new Map([...ranks.keys()].map((id) => [id, reset * home(id)]));
    for (const { srcId, dstId } of edges)
      next.set(dstId, next.get(dstId) + ((1 - reset) * ranks.get(srcId)) / outDegree(edges, srcId));
    ranks = next;
  }
  return scaled(ranks, source);
}

export function plainRanks(edges: Edges, tolerance: number, reset: number, source?: number) {
  const start = new Map(idsOf(edges).map((id) => [id, { rank: 0, delta: 0, isFresh: id === source }]));
  const ended = plainPregel(edges, start, source === undefined ? reset / (1 - reset) : 0, {
    activeDirection: 'Out',
    vprog: (_, { rank, isFresh }, sum) =>
      isFresh ? { rank: 1, delta: 1 } : { rank: rank + (1 - reset) * sum, delta: (1 - reset) * sum },
    sendMsg: ({ srcId, dstId, srcAttr }) =>
      srcAttr.delta > tolerance ? [[dstId, srcAttr.delta / outDegree(edges, srcId)]] : [],
    mergeMsg: (a, b) => a + b,
  });
  return scaled(new Map([...ended].map(([id, value]) => [id, (value as { rank: number }).rank])), source);
}

/** Bellman and Ford's. Undefined if a negative cycle can be reached. */
export function plainDistances(edges: Edges, source: number) {
  const distances = new Map(idsOf(edges).map((id) => [id, id === source ? 0 : Infinity]));
  for (let pass = 0; pass <= distances.size; pass++) {
    const better = edges.filter(({ srcId, dstId, attr }) => distances.get(srcId) + attr < distances.get(dstId));
    if (better.length === 0) return distances;
    for (const { srcId, dstId, attr } of better)
      distances.set(dstId, Math.min(distances.get(dstId), distances.get(srcId) + attr));
  }
  return undefined;
}

export function plainTriangles(edges: Edges) {
  const ids = idsOf(edges);
  const linked = (a, b) =>
    a !== b && edges.some(({ srcId, dstId }) => (srcId === a && dstId === b) || (srcId === b && dstId === a));
  const pairsAround = (id) =>
    ids.flatMap((a) => ids.filter((b) => a < b && linked(a, b) && linked(id, a) && linked(id, b)));
  return new Map(ids.map((id) => [id, pairsAround(id).length]));
}

/** The largest relative difference between two results for the same vertices. */
export function worstError(actual: Map<number, number>, expected: Map<number, number>, scale = 1) {
  if (actual.size !== expected.size) return Infinity;
  const errors = [...expected].map(([id, value]) =>
    actual.get(id) / scale === value ? 0 : Math.abs(actual.get(id) / scale / value - 1),
  );
  return errors.reduce((worst, error) => Math.max(worst, error), 0);
}
