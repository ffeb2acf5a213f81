import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cheapestOrder } from '../../packages/matrix/dense/chain.js';
import {
  cellAt,
  cellCount,
  defaultGrid,
  indicesIn,
  partitionOf,
  partitionsOver,
} from '../../packages/matrix/dense/grid.js';
import { planProduct } from '../../packages/matrix/dense/planner.js';
import { shapeOf } from '../../packages/matrix/shape.js';
import { upTo } from '../support/contexts.js';

const GIB = 2 ** 30;

function plan([rows, inner, cols], { executors = 2, cores = 1, gib = cores, isCached = true, ...options } = {}) {
  const [memoryBytes, share] = [gib * GIB, 0.3 * gib * GIB];
  const largest = { id: '0', cores, memoryBytes, cacheBytes: share, taskBytes: share / cores };
  const resources = { ...largest, executors, cores: executors * cores, largest };
  const operand = (numRows, numCols) => {
    const shape = shapeOf({ numRows, numCols }, 1000);
    const seconds = isCached ? 0 : (8 * numRows * numCols) / 1e9;
    return { shape, grid: defaultGrid(shape, resources.cores), isCached, seconds };
  };
  return planProduct({ left: operand(rows, inner), right: operand(inner, cols), resources, ...options });
}

test.for([
  ['small work stays on one node', [300, 300, 300], { executors: 8, cores: 4 }, 'local'],
  ['one executor with room needs no shuffle', [10_000, 10_000, 10_000], { executors: 1, cores: 2, gib: 8 }, 'local'],
  ['a small side is broadcast to a tall one', [2_000_000, 500, 100], { executors: 4, cores: 4 }, 'broadcast'],
  ['two large sides are shuffled', [30_000, 30_000, 30_000], { executors: 8, cores: 4 }, 'shuffle'],
])('%s', ([, sizes, cluster, strategy]) => expect(plan(sizes, cluster).strategy).toBe(strategy));

test('a long inner index with a small result is split, so that every core works', () => {
  expect(plan([500, 1_000_000, 500], { executors: 4, cores: 2 })).toMatchObject({
    strategy: 'shuffle',
    splits: 8,
    tasks: 8,
  });
});

test('at N = 10,000 on two small workers, tasks fit and shuffles stay within 0.9 and 3.5 GB', () => {
  const sizes = [10_000, 10_000, 10_000];
  expect(plan(sizes, { strategy: 'shuffle' })).toMatchObject({ fits: true, shuffleBytes: 1.6e9 });
  expect(plan(sizes, { strategy: 'broadcast' })).toMatchObject({ fits: true, shuffleBytes: 0, broadcastBytes: 0.8e9 });
  expect(plan(sizes).candidates.find(({ strategy }) => strategy === 'broadcast').obstacle).toBe(
    'needs 762.9 MiB of cache, and an executor has 307.2 MiB',
  );
});

test('partitions are as asked where the blocks allow', () => {
  const tasks = (partitions) => plan([10_000, 1000, 10_000], { gib: 8, strategy: 'shuffle', partitions }).tasks;
  expect([1, 7, 12, 100, 5000].map(tasks)).toEqual([1, 7, 12, 100, 100]);
});

test('a grid puts each block in one cell, and finds just the cells over a rectangle', () => {
  const small = fc.integer({ min: 1, max: 9 });
  const property = fc.property(small, small, small, small, small, (numRows, numCols, rowGroups, colGroups, other) => {
    const [shape, grid] = [shapeOf({ numRows, numCols }, 1), { rowGroups, colGroups }];
    const owners = upTo(cellCount(grid)).flatMap((cell) =>
      [...indicesIn(cellAt(shape, grid, cell))].map((index) => partitionOf(shape, grid, ...index) === cell),
    );
    expect(owners).toEqual(Array(numRows * numCols).fill(true));
    const rectangle = cellAt(shape, { rowGroups: other, colGroups: 2 }, other);
    const holders = new Set([...indicesIn(rectangle)].map((index) => partitionOf(shape, grid, ...index)));
    const isOccupied = (cell) => [...indicesIn(cellAt(shape, grid, cell))].length > 0;
    expect(partitionsOver(shape, grid, rectangle).filter(isOccupied)).toEqual([...holders].sort((a, b) => a - b));
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("a chain gets the textbook's order, and keeps its own when that is as cheap", () => {
  const chain = (...sides) => sides.slice(1).map((numCols, i) => shapeOf({ numRows: sides[i], numCols }));
  expect(JSON.stringify(cheapestOrder(chain(30, 35, 15, 5, 10, 20, 25), [[[[[0, 1], 2], 3], 4], 5]))).toBe(
    '[[0,[1,2]],[[3,4],5]]',
  );
  expect(cheapestOrder(chain(9, 9, 9, 9), [[0, 1], 2])).toBeUndefined();
});
