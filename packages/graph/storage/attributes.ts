/** Routines that read a graph's attributes as records, or make new attributes for the same blocks. */
import { BATCH_RECORDS_MAX, boundedBatches } from '../../core/codec/frames.js';
import { unawaited } from '../../core/thenables.js';
import { orderByIds } from '../../executor/columns/arrays.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { drain, pairsOf, type Stream, type Wait } from '../../executor/pipeline/stream.js';
import type { Edge, EdgeTriplet, TripletFields } from '../types.js';
import { checkId, positionOf, type EdgeBlock, type VertexBlock } from './blocks.js';
import { packed, picked, type Column } from './columns.js';
import { firstOf, received } from './stored.js';

/** A run of a home's attributes, for one edge block's mirrors. */
interface Shipment {
  readonly home: number;
  readonly offset: number;
  readonly values: Column;
}

function* inBatches(count: number, ...columns: ((index: number) => unknown)[]): Stream {
  for (let start = 0; start < count; start += BATCH_RECORDS_MAX) {
    const length = Math.min(BATCH_RECORDS_MAX, count - start);
    yield* boundedBatches(columns.map((at) => listed(start, length, at)));
  }
}

/** Several times as fast as `Array.from`. */
function listed(start: number, length: number, at: (index: number) => unknown): unknown[] {
  const values = new Array<unknown>(length);
  for (let i = 0; i < length; i++) values[i] = at(start + i);
  return values;
}

/** Pairs of each id at `positions`, by default all, and the value that goes with it. */
export function vertexPairs({ ids }: VertexBlock, values: Column, positions?: Int32Array): Stream {
  const keys = positions ? picked(ids, positions) : ids;
  return inBatches(
    keys.length,
    (i) => keys[i],
    (i) => values[i],
  );
}

export function* vertexRecords({ parents }: RoutineStep): Stream {
  yield* vertexPairs(yield* firstOf<VertexBlock>(parents[0]), yield* firstOf<Column>(parents[1]));
}

export function* degreeRecords({ parents, args: kind }: RoutineStep<'in' | 'out' | 'both'>): Stream {
  const block = yield* firstOf<VertexBlock>(parents[0]);
  const degrees = block.inDegrees.map(
    (inward, at) => (kind === 'out' ? 0 : inward) + (kind === 'in' ? 0 : block.outDegrees[at]),
  );
  const positions = degrees.map((_, at) => at).filter((at) => degrees[at] > 0);
  yield* vertexPairs(block, picked(degrees, positions), positions);
}

export function* countBlocks({ parents }: RoutineStep): Stream {
  const { ids } = yield* firstOf<VertexBlock>(parents[0]);
  const { targets } = yield* firstOf<EdgeBlock>(parents[1]);
  yield [[[ids.length, targets.length]]];
}

/** With a third parent, of pairs, `update` also gets each vertex's partner there. */
export function* mapVertexValues({
  parents: [stored, old, partners],
  args: { update, keepsUnmatched },
}: RoutineStep<{ update: (id: number, attr: never, partner: never) => unknown; keepsUnmatched: boolean }>): Stream {
  const { ids } = yield* firstOf<VertexBlock>(stored);
  const values = yield* firstOf<never[]>(old);
  const matches = new Array<unknown>(partners ? ids.length : 0);
  yield* drain(partners ?? [], (batch) => {
    const [keys, others] = pairsOf(batch);
    keys.forEach((id, i) => {
      const position = positionOf(ids, checkId(id));
      if (position >= 0) matches[position] = others[i];
    });
  });
  const updated = listed(0, ids.length, (at) =>
    keepsUnmatched && !(at in matches) ? values[at] : unawaited(update(ids[at], values[at], matches[at] as never)),
  );
  yield [[packed(updated)]];
}

export function* shipAttributes({ parents, partition, args: fields }: RoutineStep<TripletFields>): Stream {
  const { routes } = yield* firstOf<VertexBlock>(parents[0]);
  const values = yield* firstOf<Column>(parents[1]);
  for (const [edgeBlock, { positions, sourceEnd, targetStart }] of routes.entries()) {
    const offset = fields === 'Dst' ? targetStart : 0;
    const wanted = positions.subarray(offset, fields === 'Src' ? sourceEnd : undefined);
    const shipment: Shipment = { home: partition, offset, values: picked(values, wanted) };
    if (wanted.length > 0) yield [[edgeBlock], [shipment]];
  }
}

export interface EdgeView {
  readonly block: EdgeBlock;
  readonly values: Column;
  /** The attributes of the mirrors, if they were shipped. */
  readonly mirrors: unknown[] | undefined;
}

/** Reads parents that are stored edges, their attributes and, if there is a third, what `shipAttributes` sent. */
export function* edgeViewOf([stored, attributes, shipped]: readonly Stream[]): Generator<Wait, EdgeView> {
  const block = yield* firstOf<EdgeBlock>(stored);
  const values = yield* firstOf<Column>(attributes);
  if (!shipped) return { block, values, mirrors: undefined };
  const mirrors = new Array<unknown>(block.ids.length);
  for (const { home, offset, values: run } of yield* received<Shipment>(shipped)) {
    const start = block.homeStarts[home] + offset;
    for (let i = 0; i < run.length; i++) mirrors[start + i] = run[i];
  }
  return { block, values, mirrors };
}

function recordMaker({
  block,
  values,
  mirrors,
}: EdgeView): (edge: number) => Edge<unknown> | EdgeTriplet<unknown, unknown> {
  const { ids, sources, targets } = block;
  if (!mirrors) return (edge) => ({ srcId: ids[sources[edge]], dstId: ids[targets[edge]], attr: values[edge] });
  return (edge) => ({
    srcId: ids[sources[edge]],
    dstId: ids[targets[edge]],
    attr: values[edge],
    srcAttr: mirrors[sources[edge]],
    dstAttr: mirrors[targets[edge]],
  });
}

export function* edgeRecords({ parents }: RoutineStep): Stream {
  const view = yield* edgeViewOf(parents);
  yield* inBatches(view.values.length, recordMaker(view));
}

export function* mapEdgeValues({ parents, args: update }: RoutineStep<(edge: never) => unknown>): Stream {
  const view = yield* edgeViewOf(parents);
  const recordAt = recordMaker(view);
  yield [[packed(listed(0, view.values.length, (edge) => unawaited(update(recordAt(edge) as never))))]];
}

/** The edges, with those that have the same two ends merged into one. They are all in this block. */
export function* groupedEdges({ parents, args: merge }: RoutineStep<(a: never, b: never) => unknown>): Stream {
  const { block, values } = yield* edgeViewOf(parents);
  const { ids, targets } = block;
  const { starts, order } = orderByIds(block.sources, ids.length);
  let edges: { srcId: number; dstId: number; attr: unknown }[] = [];
  const byTarget = new Map<number, { attr: unknown }>();
  for (let source = 0; source < ids.length; source++) {
    byTarget.clear();
    for (const edge of order.subarray(starts[source], starts[source + 1])) {
      const earlier = byTarget.get(targets[edge]);
      if (earlier) earlier.attr = unawaited(merge(earlier.attr as never, values[edge] as never));
      else
        byTarget.set(
          targets[edge],
          edges[edges.push({ srcId: ids[source], dstId: ids[targets[edge]], attr: values[edge] }) - 1],
        );
    }
    if (edges.length < BATCH_RECORDS_MAX) continue;
    yield* boundedBatches([edges]);
    edges = [];
  }
  yield* boundedBatches([edges]);
}
