/** Plans that bring equal keys together. An input that is already laid out right is not shuffled. */
import type { Shipped } from '../closures/format.js';
import type { JoinType, Operator } from '../plan/operators.js';
import { appended, narrow, shuffled } from './building.js';
import type { Engine } from './engine.js';
import { layoutFor, sameLayout, type Layout } from './layout.js';
import { Preparation, type RddNode } from './node.js';
import type { Partitioning } from './types.js';

export interface Combiner {
  readonly create?: Shipped;
  readonly add: Shipped;
  readonly merge: Shipped;
}

export function arranged(engine: Engine, pairs: RddNode, name: string, layout: Layout): RddNode {
  return sameLayout(pairs.layout, layout) ? pairs : shuffled(engine, pairs, name, layout);
}

export function combined(
  engine: Engine,
  pairs: RddNode,
  name: string,
  { create, add, merge }: Combiner,
  layout: Layout,
): RddNode {
  if (sameLayout(pairs.layout, layout))
    return narrow(engine, pairs, name, { kind: 'combine', create, add, merge }, layout);
  const partial = narrow(engine, pairs, name, { kind: 'combine', create, add });
  return narrow(engine, shuffled(engine, partial, name, layout), name, { kind: 'combine', add: merge, merge }, layout);
}

/** Runs `operator` on inputs whose equal keys share a partition. */
export function together(
  engine: Engine,
  inputs: readonly RddNode[],
  name: string,
  operator: Operator,
  layout: Layout,
): RddNode {
  const parents = inputs.map((input) => arranged(engine, input, name, layout));
  return engine.node(name, { operator, parents }, { layout });
}

export function joined(
  engine: Engine,
  [left, right]: readonly [RddNode, RddNode],
  name: string,
  type: JoinType,
  partitioning: Partitioning<never> | undefined,
): RddNode {
  const layout = layoutFor(engine, partitioning, type === 'anti' ? [left] : [left, right]);
  return together(engine, [left, right], name, { kind: 'join', type }, layout);
}

/** Collects `small` during the first action and sends it to every executor, so that `large` stays where it is. */
export function broadcastJoined(
  engine: Engine,
  large: RddNode,
  small: RddNode,
  name: string,
  type: 'inner' | 'left',
): RddNode {
  const table: { id: string; blob?: object } = { id: `join-${engine.newId()}` };
  const preparation = new Preparation(async (scope) => {
    const frames = await engine.collectFrames(small, { ...scope, name: `the right side of ${name}` });
    table.blob = engine.driver.blobs.offerBytes(table.id, Buffer.concat(frames));
  });
  const recipe = { operator: { kind: 'broadcastJoin', type }, parents: [large], input: idOf.bind(table) } as const;
  return engine.node(name, recipe, { layout: large.layout, preparation, failure: small.failure });
}

/** Bound and not a closure, which would keep the small side's lineage alive. */
function idOf(this: { id: string }): string {
  return this.id;
}

/** Inputs that share a layout are merged partition by partition, and keep it. */
export function united(engine: Engine, inputs: readonly RddNode[]): RddNode {
  const parents = inputs.filter(({ numPartitions }) => numPartitions > 0);
  const layout = parents.at(0)?.layout;
  if (!layout || !parents.every((parent) => sameLayout(parent.layout, layout)))
    return appended(engine, inputs, 'union');
  return engine.node('union', { operator: { kind: 'concat' }, parents }, { layout });
}
