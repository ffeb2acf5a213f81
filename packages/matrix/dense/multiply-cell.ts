/** The task of every strategy: it joins two sides on the inner index, and adds each product into its cell in place. */
import { getOrCreate } from '../../core/collections.js';
import type { RoutineStep } from '../../executor/pipeline/routine.js';
import { drain, type Stream } from '../../executor/pipeline/stream.js';
import { recordsOf } from '../../library/records.js';
import { addProduct } from '../local.js';
import { BlockTotals } from './block-totals.js';
import { isIn, type Cell, type MatrixBlock } from './grid.js';

export const SIDES = ['left', 'right'] as const;
export type Side = (typeof SIDES)[number];

export interface CellInput {
  readonly cell: Cell;
  readonly holds: Side;
  /** For each step along the inner index, how many of the next parents hold each side: first the left, then the right. */
  readonly steps: readonly Readonly<Record<Side, number>>[];
}

/** Which of a block's two indices is not the inner one. */
const OUTER_AXIS = { left: 0, right: 1 } as const;

export function* multiplyCell({ task, parents, input }: RoutineStep<undefined, CellInput>): Stream {
  const { cell, holds, steps } = input;
  const streams = holds === 'left' ? 'right' : 'left';
  const totals = new BlockTotals(task);
  const innerOf = (side: Side, [index]: MatrixBlock): number => index[1 - OUTER_AXIS[side]];
  const multiply = ([[i], a]: MatrixBlock, [[, j], b]: MatrixBlock): void =>
    addProduct(totals.at(i, j, a.numRows, b.numCols), a, b);

  /** A partition may have blocks of other cells too. */
  function* blocksOf(side: Side, partitions: readonly Stream[]): Stream<MatrixBlock> {
    const [axis, range] = [OUTER_AXIS[side], side === 'left' ? cell.rows : cell.cols];
    for (const partition of partitions)
      for (const record of recordsOf<MatrixBlock>(partition))
        if (record instanceof Promise || isIn(range, record[0][axis])) yield record;
  }

  let next = 0;
  for (const step of steps) {
    const partitions = {
      left: parents.slice(next, (next += step.left)),
      right: parents.slice(next, (next += step.right)),
    };
    const held = new Map<number, MatrixBlock[]>();
    yield* drain(blocksOf(holds, partitions[holds]), (block) =>
      getOrCreate(held, innerOf(holds, block), () => []).push(block),
    );
    yield* drain(blocksOf(streams, partitions[streams]), (block) => {
      for (const partner of held.get(innerOf(streams, block)) ?? []) {
        if (holds === 'left') multiply(partner, block);
        else multiply(block, partner);
      }
    });
  }
  yield* totals.drain();
}
