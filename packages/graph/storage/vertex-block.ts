/** Builds a partition's block of vertices: all that edges touch, and any that were given by themselves. */
import { indices } from '../../core/collections.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { drain, pairsOf, type Stream } from '../../executor/pipeline/stream.js';
import { checkId, type RoutingTable, type VertexBlock } from './blocks.js';
import { packed, repeated } from './columns.js';
import type { Announcement } from './edge-block.js';
import { numbered, renumber } from './numbering.js';
import { received } from './stored.js';

export function* buildVertexBlock({
  parents: [announced, given = []],
  args: { count, fallback },
}: RoutineStep<{ count: number; fallback: unknown }>): Stream {
  const announcements = yield* received<Announcement>(announced);
  const givenIds: Float64Array[] = [];
  const givenValues: unknown[][] = [];
  yield* drain(given, (batch) => {
    const [ids, values] = pairsOf(batch);
    givenIds.push(new Float64Array(ids.map(checkId)));
    givenValues.push(values);
  });

  const {
    ids,
    codes: ranks,
    rankOf,
  } = numbered([...announcements.map((announcement) => announcement.ids), ...givenIds]);
  renumber(ranks, rankOf);
  const routes = indices(count).map((): RoutingTable => ({
    positions: new Int32Array(0),
    sourceEnd: 0,
    targetStart: 0,
  }));
  const block: VertexBlock = {
    ids,
    outDegrees: new Int32Array(ids.length),
    inDegrees: new Int32Array(ids.length),
    routes,
  };
  let next = 0;
  for (const { from, ids: mirrored, outDegrees, inDegrees } of announcements) {
    const positions = ranks.subarray(next, (next += mirrored.length));
    const targetStart = positions.length - inDegrees.length;
    routes[from] = { positions, sourceEnd: outDegrees.length, targetStart };
    addAt(block.outDegrees, positions, outDegrees);
    addAt(block.inDegrees, positions.subarray(targetStart), inDegrees);
  }
  yield [[block]];

  if (givenIds.length === 0) return yield* [[[repeated(fallback, ids.length)]]];
  const values = new Array<unknown>(ids.length).fill(fallback);
  for (const batch of givenValues) for (const value of batch) values[ranks[next++]] = value;
  yield [[packed(values)]];
}

function addAt(totals: Int32Array, positions: Int32Array, counts: Int32Array): void {
  for (let i = 0; i < counts.length; i++) totals[positions[i]] += counts[i];
}
