/** Edges on their way to a block: gathered into columns, and dealt out to partitions. */
import { FiresteelError } from '../../core/errors.js';
import { preview } from '../../core/text.js';
import { orderByIds } from '../../executor/columns/arrays.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { flatMapStream, rowsOf, type Stream } from '../../executor/pipeline/stream.js';
import { recordsOf } from '../../library/records.js';
import type { Edge } from '../types.js';
import { checkId } from './blocks.js';
import { narrowed, packed, picked, type Column, type Numbers } from './columns.js';
import { placerFor, type Placement } from './strategies.js';

export const CHUNK_EDGES = 32_768;

export interface EdgeChunk {
  readonly sources: Numbers;
  readonly targets: Numbers;
  readonly values: Column;
}

export function* chunkEdges({ parents: [records] }: RoutineStep): Stream {
  let edges: Edge<unknown>[] = [];
  const take = (): EdgeChunk[][] => {
    const ids = (end: 'srcId' | 'dstId'): Numbers =>
      narrowed(new Float64Array(edges.map((edge) => checkId(edge?.[end] ?? refuse(edge)))));
    const chunk = { sources: ids('srcId'), targets: ids('dstId'), values: packed(edges.map(({ attr }) => attr)) };
    edges = [];
    return [[chunk]];
  };
  yield* flatMapStream(records, (batch) =>
    edges.push(...(rowsOf(batch) as Edge<unknown>[])) < CHUNK_EDGES ? [] : [take()],
  );
  if (edges.length > 0) yield take();
}

function refuse(record: unknown): never {
  throw new FiresteelError(
    `${preview(record)} is not an edge. An edge is { srcId, dstId, attr }; Graph.fromEdgeTuples takes [source, target] pairs.`,
  );
}

export function* dealEdges({ parents: [chunks], args }: RoutineStep<{ placement: Placement; count: number }>): Stream {
  const place = placerFor(args.placement, args.count);
  yield* flatMapStream(recordsOf<EdgeChunk>(chunks), function* ({ sources, targets, values }) {
    const { order, starts } = orderByIds(partitionsOf(sources, targets, place), args.count);
    for (let partition = 0; partition < args.count; partition++) {
      const own = order.subarray(starts[partition], starts[partition + 1]);
      if (own.length === 0) continue;
      const chunk: EdgeChunk = {
        sources: picked(sources, own),
        targets: picked(targets, own),
        values: picked(values, own),
      };
      yield [[partition], [chunk]];
    }
  });
}

function partitionsOf(
  sources: Numbers,
  targets: Numbers,
  place: (source: number, target: number) => number,
): Int32Array {
  const partitions = new Int32Array(sources.length);
  for (let edge = 0; edge < sources.length; edge++) partitions[edge] = place(sources[edge], targets[edge]);
  return partitions;
}
