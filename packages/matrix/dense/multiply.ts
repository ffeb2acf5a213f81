/** Turns the planner's choice into RDDs. */
import { indices } from '../../core/collections.js';
import type { JobScope } from '../../core/driver/jobs.js';
import type { RDD } from '../../core/rdd/rdd.js';
import { compute } from '../../library/compute.js';
import { colBlocks, productShape, rowBlocks } from '../shape.js';
import { cellAt, groupRange, isSameGrid, type Cell, type Grid, type MatrixBlock } from './grid.js';
import { multiplyCell, SIDES, type CellInput, type Side } from './multiply-cell.js';
import { isCached, partitionsFor, place, regroup, secondsToRead, sumParts, type Placed } from './placed.js';
import type { Operand } from './estimate.js';
import { planProduct, type MultiplyOptions, type Plan } from './planner.js';
import { sliced, spread, stored } from './replica.js';
import { resourcesOf } from './resources.js';

/** With more blocks along a side than this, tiles would spend longer finding their blocks than multiplying them. */
const UNSLICED_BLOCKS_MAX = 12;

export function multiply(left: Placed, right: Placed, options: MultiplyOptions): Placed {
  const resources = resourcesOf(left.rdd.context);
  const plan = planProduct({ ...options, left: operandOf(left), right: operandOf(right), resources });
  const shape = productShape(left.shape, right.shape);
  const products = multiplyCells({ left, right }, plan);
  const inputs = [left, right];
  if (plan.splits > 1)
    return { ...place('multiply', sumParts('multiply', products, shape, plan.grid), shape, plan.grid), inputs, plan };
  // Tasks that had to queue for the one executor would be taken by the others, after `spark.locality.wait`.
  const mayQueue = plan.strategy === 'local' && resources.executors > 1 && plan.tasks > resources.largest.cores;
  const [rdd, grid] = mayQueue ? [products.coalesce(resources.largest.cores), undefined] : [products, plan.grid];
  return { name: 'multiply', rdd, shape, grid, inputs, plan, seconds: plan.taskSeconds };
}

function operandOf(matrix: Placed): Operand {
  return { shape: matrix.shape, grid: matrix.grid, isCached: isCached(matrix), seconds: secondsToRead(matrix) };
}

/** A partition for each cell, or with splits, for each part of each cell's inner index. */
function multiplyCells(operands: Record<Side, Placed>, plan: Plan): RDD<MatrixBlock> {
  const { grid, splits, steps, holds, tasks } = plan;
  const sc = operands.left.rdd.context;
  const shape = productShape(operands.left.shape, operands.right.shape);
  const innerBlocks = colBlocks(operands.left.shape);
  const sources = { left: sourceOf(operands.left, 'left', plan), right: sourceOf(operands.right, 'right', plan) };
  const copied = SIDES.filter((side) => ['broadcast', 'gathered'].includes(plan[side])).map((side) => sources[side]);

  const cellOf = (task: number): Cell => cellAt(shape, grid, Math.floor(task / splits));
  const stepsOf = (task: number): Record<Side, (readonly [RDD<MatrixBlock>, number])[]>[] => {
    const { rows, cols } = cellOf(task);
    const reads = (source: Placed, cell: Cell): (readonly [RDD<MatrixBlock>, number])[] =>
      partitionsFor(source, cell).map((partition) => [source.rdd, partition]);
    return indices(steps).map((step) => {
      const inner = groupRange(innerBlocks, splits * steps, (task % splits) * steps + step);
      return { left: reads(sources.left, { rows, cols: inner }), right: reads(sources.right, { rows: inner, cols }) };
    });
  };

  const prepare = async (scope: JobScope): Promise<void> => {
    const only = plan.strategy === 'local' ? plan.resources.largest : undefined;
    await Promise.all(copied.map((matrix) => spread(matrix, scope, only)));
  };

  return compute<MatrixBlock, undefined, CellInput>(sc, 'multiply', multiplyCell, {
    numPartitions: tasks,
    parents: SIDES.map((side) => sources[side].rdd),
    copies: copied.map(({ rdd }) => rdd),
    reads: (task) => stepsOf(task).flatMap(({ left, right }) => [...left, ...right]),
    input: (task) => ({
      cell: cellOf(task),
      holds,
      steps: stepsOf(task).map(({ left, right }) => ({ left: left.length, right: right.length })),
    }),
    prepare,
    prefers: preferenceOf(plan),
  });
}

/** What the tasks read a side from. */
function sourceOf(matrix: Placed, side: Side, plan: Plan): Placed {
  const { rdd, shape } = matrix;
  /** The result's own cuts along this side's outer index, and `inner` groups along the other. */
  const gridWith = (inner: number): Grid =>
    side === 'left' ? { ...plan.grid, colGroups: inner } : { ...plan.grid, rowGroups: inner };
  switch (plan[side]) {
    case 'inPlace':
      return matrix;
    case 'shuffled': {
      // Each block is written once, however many tasks read it.
      const grid = gridWith(plan.splits * plan.steps);
      return { ...matrix, rdd: regroup(rdd, shape, grid), grid };
    }
    case 'gathered':
      return stored(matrix, 'gather', preferenceOf(plan));
    case 'broadcast': {
      const whole = stored(matrix, 'broadcast');
      if (plan.strategy !== 'tiles') return whole;
      const grid = gridWith(matrix.grid?.[side === 'left' ? 'colGroups' : 'rowGroups'] ?? 1);
      const isQuickToSearch = plan.fitsCache && Math.max(rowBlocks(shape), colBlocks(shape)) <= UNSLICED_BLOCKS_MAX;
      return isQuickToSearch || isSameGrid(matrix.grid, grid) ? whole : sliced(whole, grid);
    }
  }
}

function preferenceOf({ strategy, resources }: Plan): (() => string[]) | undefined {
  return strategy === 'local' && resources.executors > 1 ? () => [resources.largest.id] : undefined;
}
