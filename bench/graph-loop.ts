/** PageRank as one tuned thread would do it: dense ids, typed arrays and no allocation. */
import { orderByIds } from '../packages/executor/columns/arrays.js';
import { push } from '../packages/graph/algorithms/pagerank-actor.js';
import { degreesOf, rankAnswer, RESET, type PlainGraph } from './graph-input.js';
import { median } from './measure.js';

type Spread = (shares: Float64Array, sums: Float64Array) => void;

/** Which of these is fastest depends on the processor, so all are tried, the library's own unrolled loop too. */
function waysToSpread({ sources, targets, isUsed }: PlainGraph): Spread[] {
  const { starts: outStarts } = orderByIds(sources, isUsed.length);
  const { order, starts: inStarts } = orderByIds(targets, isUsed.length);
  const inSources = order.map((edge) => sources[edge]);
  const byEdge: Spread = (shares, sums) => {
    sums.fill(0);
    for (let edge = 0; edge < sources.length; edge++) sums[targets[edge]] += shares[sources[edge]];
  };
  const unrolled: Spread = (shares, sums) => push(shares, sources, targets, sums.fill(0));
  const pushing: Spread = (shares, sums) => {
    sums.fill(0);
    for (let id = 0; id < shares.length; id++) {
      const share = shares[id];
      for (let edge = outStarts[id], end = outStarts[id + 1]; edge < end; edge++) sums[targets[edge]] += share;
    }
  };
  const pulling: Spread = (shares, sums) => {
    for (let id = 0; id < sums.length; id++) {
      let sum = 0;
      for (let edge = inStarts[id], end = inStarts[id + 1]; edge < end; edge++) sum += shares[inSources[edge]];
      sums[id] = sum;
    }
  };
  return [byEdge, unrolled, pushing, pulling];
}

function update(sums: Float64Array, degrees: Int32Array, ranks: Float64Array, shares: Float64Array): void {
  for (let id = 0; id < ranks.length; id++) shares[id] = (ranks[id] = RESET + (1 - RESET) * sums[id]) / degrees[id];
}

/** The times of the rounds, by the fastest way. */
export function oneThreadRounds(graph: PlainGraph, rounds: number): { seconds: number[]; answers: unknown[] } {
  const degrees = degreesOf(graph.sources, graph.isUsed.length);
  const tries = waysToSpread(graph).map((spread) => {
    const [sums, ranks, shares] = [0, 0, 0].map(() => new Float64Array(degrees.length));
    update(sums.fill(1), degrees, ranks, shares);
    const seconds = Array.from({ length: rounds }, () => {
      const start = performance.now();
      spread(shares, sums);
      update(sums, degrees, ranks, shares);
      return (performance.now() - start) / 1000;
    });
    return { seconds, answer: rankAnswer(ranks, graph) };
  });
  const [{ seconds }] = tries.toSorted((a, b) => median(a.seconds) - median(b.seconds));
  return { seconds, answers: tries.map(({ answer }) => answer) };
}
