/** Random plans whose "data" is a checksum of all that went into it, so that any wrong input shows in the answer. */
import type { PlanNode, Recipe } from '../../packages/core/plan/node.js';
import type { Operator } from '../../packages/core/plan/operators.js';
import { hashString, mix } from '../../packages/core/values/keys.js';
import type { World } from './world.js';

export interface Data {
  readonly sum: number;
  /** For each unrepeatable partition that went in, which of its runs: `partition@run`. */
  readonly runs: readonly string[];
}

export function merge(salt: number, inputs: readonly Data[]): Data {
  const sum = inputs.reduce((total, input) => mix((Math.imul(total, 31) + input.sum) | 0), mix(salt));
  return { sum, runs: [...new Set(inputs.flatMap(({ runs }) => runs))].sort() };
}

export function digestOf({ sum, runs }: Data): number {
  return hashString(`${sum} ${runs.join()}`);
}

export class Plans {
  /** What a simulated executor needs to know of an operator. */
  readonly operators = new Map<Operator, { readonly id: number; readonly isRepeatable: boolean }>();
  private readonly expected = new Map<string, Data>();
  private nextId = 0;

  source(numPartitions: number, isRepeatable = true): PlanNode {
    return this.node(numPartitions, {}, isRepeatable);
  }

  shuffled(parent: PlanNode, blocks: number): PlanNode {
    return this.node(blocks, {
      shuffle: { id: this.nextId++, maps: parent.numPartitions, blocks, parent, routing: () => ({ kind: 'hash' }) },
    });
  }

  /** Shuffles, joins, unions and caches over two sources, one of which gives other data each time it runs. */
  random(world: World): PlanNode[] {
    const width = (): number => 1 + world.below(5);
    const nodes = [this.source(width()), this.shuffled(this.source(width(), world.random() < 0.4), width())];
    for (let steps = 1 + world.below(5); steps > 0; steps--) {
      const [a, b, count] = [world.pick(nodes), world.pick(nodes), width()];
      const node = world.pick([
        () => this.shuffled(a, count),
        () => this.node(a.numPartitions, { parents: [a, this.shuffled(b, a.numPartitions)] }),
        () =>
          this.node(count, {
            parents: [a, b],
            reads: (partition) => [a, b].map((parent) => [parent, partition % parent.numPartitions]),
          }),
      ])();
      if (world.random() < 0.35) node.storage = 'MEMORY_ONLY';
      nodes.push(node);
    }
    return nodes;
  }

  /** The sum that a partition must have, by plain recursion. */
  answer(node: PlanNode, partition: number): Data {
    const known = this.expected.get(`${node.id} ${partition}`);
    if (known) return known;
    const { shuffle, reads, parents = [] } = node.recipe;
    const sources: (readonly [PlanNode, number])[] = shuffle?.parent
      ? Array.from({ length: shuffle.maps }, (_, map) => [shuffle.parent as PlanNode, map])
      : (reads?.(partition) ?? parents.map((parent) => [parent, partition]));
    const data = merge(
      saltOf(node.id, partition),
      sources.map(([source, index]) => this.answer(source, index)),
    );
    this.expected.set(`${node.id} ${partition}`, data);
    return data;
  }

  private node(numPartitions: number, recipe: Omit<Recipe, 'operator'>, isRepeatable = true): PlanNode {
    const id = this.nextId++;
    const operator: Operator = { kind: 'concat' };
    this.operators.set(operator, { id, isRepeatable });
    return { id, name: 'node', site: undefined, numPartitions, recipe: { ...recipe, operator }, storage: 'NONE' };
  }
}

export function saltOf(nodeId: number, partition: number): number {
  return (nodeId * 1_000_003 + partition) | 0;
}
