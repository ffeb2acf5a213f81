/** Turns the planner's choice into RDDs. */
import { indices } from '../../core/collections.js';
import type { JobScope } from '../../core/driver/jobs.js';
import type { RDD } from '../../core/rdd/rdd.js';
import { compute } from '../../library/compute.js';
import { colBlocks, productShape } from '../shape.js';
import { passBlocks } from './block-routines.js';
import { cellAt, groupRange, type Cell, type MatrixBlock } from './grid.js';
import { multiplyCell, type CellInput, type Side } from './multiply-cell.js';
import { costOfReading, isCached, partitionsFor, place, regroup, sumParts, type Placed } from './placed.js';
import { planProduct, type MultiplyOptions, type Operand, type Plan } from './planner.js';
import { evictReplicas, replicate, type Replica } from './replica.js';
import { resourcesOf } from './resources.js';

const SIDES = ['left', 'right'] as const;

export function multiply(left: Placed, right: Placed, options: MultiplyOptions): Placed {
  const resources = resourcesOf(left.rdd.context);
  const plan = planProduct({ ...options, left: operandOf(left), right: operandOf(right), resources });
  const shape = productShape(left.shape, right.shape);
  const products = multiplyCells({ left, right }, plan);
  const made = { inputs: [left, right], plan };
  if (plan.splits > 1)
    return { ...place('multiply', sumParts('multiply', products, shape, plan.grid), shape, plan.grid), ...made };
  const { rdd, grid } = place('multiply', products, shape, plan.grid);
  const inPlace = SIDES.filter((side) => plan[side] === 'inPlace').map((side) => costOfReading({ left, right }[side]));
  return {
    name: 'multiply',
    shape,
    ...(plan.strategy === 'local' ? inOneWave({ rdd, grid }, plan) : { rdd, grid }),
    ...made,
    seconds: plan.taskSeconds,
    broadcastBytes: inPlace.reduce((bytes, cost) => bytes + cost.broadcastBytes, plan.broadcastBytes),
  };
}

function operandOf(matrix: Placed): Operand {
  const { seconds, broadcastBytes } = costOfReading(matrix);
  return { shape: matrix.shape, grid: matrix.grid, isCached: isCached(matrix), seconds, broadcastBytes };
}

/** A partition for each cell, or with splits, for each part of each cell's inner index. */
function multiplyCells(operands: Record<Side, Placed>, plan: Plan): RDD<MatrixBlock> {
  const { grid, splits, steps, holds, tasks } = plan;
  const sc = operands.left.rdd.context;
  const shape = productShape(operands.left.shape, operands.right.shape);
  const innerBlocks = colBlocks(operands.left.shape);
  const sources = { left: sourceOf(operands.left, 'left', plan), right: sourceOf(operands.right, 'right', plan) };
  const replicas: Partial<Record<Side, Replica>> = {};

  const cellOf = (task: number): Cell => cellAt(shape, grid, Math.floor(task / splits));
  const stepsOf = (task: number): Record<Side, (readonly [RDD<MatrixBlock>, number])[]>[] => {
    const { rows, cols } = cellOf(task);
    const reads = (source: Placed | undefined, cell: Cell): (readonly [RDD<MatrixBlock>, number])[] =>
      source ? partitionsFor(source, cell).map((partition) => [source.rdd, partition]) : [];
    return indices(steps).map((step) => {
      const inner = groupRange(innerBlocks, splits * steps, (task % splits) * steps + step);
      return { left: reads(sources.left, { rows, cols: inner }), right: reads(sources.right, { rows: inner, cols }) };
    });
  };

  const prepare = async (scope: JobScope): Promise<void> => {
    evictReplicas(sc);
    for (const side of SIDES) {
      if (plan[side] === 'broadcast') replicas[side] ??= await replicate(operands[side], scope, replicas.left?.bytes);
      // Or every task that wants a partition would compute it at the same time.
      if (plan[side] === 'gathered') await sc.engine.counts((sources[side] as Placed).rdd.node, scope);
    }
  };

  return compute<MatrixBlock, undefined, CellInput>(sc, 'multiply', multiplyCell, {
    numPartitions: tasks,
    parents: SIDES.flatMap((side) => sources[side]?.rdd ?? []),
    reads: (task) => stepsOf(task).flatMap(({ left, right }) => [...left, ...right]),
    input: (task) => ({
      cell: cellOf(task),
      holds,
      steps: stepsOf(task).map(({ left, right }) => ({ left: left.length, right: right.length })),
      replicas: { left: replicas.left?.handle, right: replicas.right?.handle },
    }),
    prepare,
    prefers: plan.strategy === 'local' ? nodePreference(plan) : undefined,
  });
}

/** What the tasks read a side from, unless it is broadcast. */
function sourceOf(matrix: Placed, side: Side, plan: Plan): Placed | undefined {
  const { rdd, shape } = matrix;
  switch (plan[side]) {
    case 'broadcast':
      return undefined;
    case 'inPlace':
      return matrix;
    case 'shuffled': {
      // Each block is written once, however many tasks read it.
      const slabs = plan.splits * plan.steps;
      const grid = side === 'left' ? { ...plan.grid, colGroups: slabs } : { ...plan.grid, rowGroups: slabs };
      return { ...matrix, rdd: regroup(rdd, shape, grid), grid };
    }
    case 'gathered': {
      if (isCached(matrix) && plan.resources.executors === 1) return matrix;
      const copy = compute<MatrixBlock>(rdd.context, 'gather', passBlocks, {
        parents: [rdd],
        prefers: nodePreference(plan),
      });
      const gathered = inOneWave({ rdd: copy, grid: matrix.grid }, plan);
      gathered.rdd.persist('MEMORY_AND_DISK');
      return { ...matrix, ...gathered };
    }
  }
}

function nodePreference({ resources }: Plan): (() => string[]) | undefined {
  return resources.executors > 1 ? () => [resources.largest.id] : undefined;
}

/** Tasks that had to queue for the one executor would be taken by the others, after `spark.locality.wait`. */
function inOneWave(blocks: Pick<Placed, 'rdd' | 'grid'>, { resources }: Plan): Pick<Placed, 'rdd' | 'grid'> {
  const { executors, largest } = resources;
  const mayQueue = executors > 1 && blocks.rdd.getNumPartitions() > largest.cores;
  return mayQueue ? { rdd: blocks.rdd.coalesce(largest.cores), grid: undefined } : blocks;
}
