/** The few ways of extending a plan, from which the RDD methods are put together. */
import { sliceStart, sum } from '../collections.js';
import type { PlanNode, Recipe, Shuffle } from '../plan/node.js';
import type { BatchFunction, Operator, Routing } from '../plan/operators.js';
import type { Engine, NodeOptions } from './engine.js';
import type { Layout } from './layout.js';
import type { RddNode } from './node.js';

export function narrow(engine: Engine, parent: RddNode, name: string, operator: Operator, layout?: Layout): RddNode {
  return engine.node(name, { operator, parents: [parent] }, { layout });
}

export function mapBatches<T, U, Input>(
  engine: Engine,
  parent: RddNode,
  name: string,
  fn: BatchFunction<T, U, Input>,
  options: NodeOptions & { readonly input?: (partition: number) => Input; readonly streams?: boolean } = {},
): RddNode {
  const operator = { kind: 'mapBatches', fn: engine.ship(fn, name), streams: options.streams } as const;
  return engine.node(name, { operator, parents: [parent], input: options.input }, options);
}

/** A node whose partitions are read from `shuffle`: each its own block, unless `slice` says otherwise. */
export function readerOf(
  engine: Engine,
  shuffle: Shuffle,
  name: string,
  options: NodeOptions & Pick<Recipe, 'slice'> = {},
): RddNode {
  return engine.node(name, { operator: { kind: 'shuffled' }, shuffle, slice: options.slice }, options);
}

/** For a shuffle that only stores: partition i reads map i. As a closure it would keep a cut lineage alive. */
export function wholePartitions(): Routing {
  return { kind: 'whole' };
}

export function shuffled(engine: Engine, pairs: RddNode, name: string, layout: Layout): RddNode {
  const { numPartitions, routing, preparation } = layout;
  const shuffle = engine.shuffle(pairs, numPartitions, routing);
  return readerOf(engine, shuffle, name, { numPartitions, layout, preparation });
}

export function dealtOut(engine: Engine, parent: RddNode, name: string, numPartitions: number): RddNode {
  const shuffle = engine.shuffle(parent, numPartitions, () => ({ kind: 'roundRobin' }));
  return readerOf(engine, shuffle, name, { numPartitions });
}

/** The partitions of all `parents`, one after another. */
export function appended(engine: Engine, parents: readonly RddNode[], name: string): RddNode {
  const starts: number[] = [];
  parents.reduce((start, { numPartitions }) => (starts.push(start), start + numPartitions), 0);
  const reads = (partition: number): [PlanNode, number][] => {
    const index = starts.findLastIndex((start) => start <= partition);
    return [[parents[index], partition - starts[index]]];
  };
  const numPartitions = sum(parents.map((parent) => parent.numPartitions));
  return engine.node(name, { operator: { kind: 'concat' }, parents, reads }, { numPartitions });
}

/** Neighbouring partitions joined into `numPartitions`, with no shuffle. */
export function merged(engine: Engine, parent: RddNode, name: string, numPartitions: number): RddNode {
  const reads = (partition: number): [PlanNode, number][] => {
    const [from, to] = [partition, partition + 1].map((index) =>
      sliceStart(parent.numPartitions, numPartitions, index),
    );
    return Array.from({ length: to - from }, (_, offset) => [parent, from + offset]);
  };
  return engine.node(name, { operator: { kind: 'concat' }, parents: [parent], reads }, { numPartitions });
}

/** Every partition of `left` beside every partition of `right`. */
export function crossed(engine: Engine, left: RddNode, right: RddNode): RddNode {
  const reads = (partition: number): [PlanNode, number][] => [
    [left, Math.floor(partition / right.numPartitions)],
    [right, partition % right.numPartitions],
  ];
  const numPartitions = left.numPartitions * right.numPartitions;
  return engine.node(
    'cartesian',
    { operator: { kind: 'cartesian' }, parents: [left, right], reads },
    { numPartitions },
  );
}
