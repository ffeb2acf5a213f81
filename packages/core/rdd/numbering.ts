/** Giving each record its index in the whole RDD, as arrays' callbacks get it. */
import type { AnyFunction } from '../closures/inspector.js';
import type { Recipe } from '../plan/node.js';
import type { Positions } from '../plan/operators.js';
import { Call } from './calls.js';
import type { Engine } from './engine.js';
import { Preparation, type RddNode } from './node.js';
import { expectationOf } from './parameters.js';

export interface Numbering extends Pick<Recipe, 'input'> {
  readonly preparation?: Preparation;
}

/** Has the first action count the partitions of `node`, and gives each task its `Positions`. */
export function numbering(engine: Engine, node: RddNode): Required<Numbering> & { input: (at: number) => Positions } {
  const positions: Positions[] = [{ first: 0 }];
  const preparation = new Preparation(async (scope) => {
    const counts = node.numPartitions > 1 ? await engine.counts(node, { ...scope, isProbe: true }) : [];
    counts.reduce((first, expected, partition) => ((positions[partition] = { first, expected }), first + expected), 0);
  });
  return { preparation, input: (partition) => positions[partition] };
}

/** The same if `fn` takes an index, and otherwise nothing. */
export function numberingFor(engine: Engine, node: RddNode, method: string, fn: AnyFunction): Numbering {
  const expected = expectationOf(fn, 1);
  if (expected?.isNeeded) return numbering(engine, node);
  if (expected) {
    new Call(method, engine).warn(
      `leaves \`${expected.name}\` undefined, where an array would pass the index. Say which you mean, with ` +
        '(record) => f(record) or (record, i) => f(record, i).',
    );
  }
  return {};
}
