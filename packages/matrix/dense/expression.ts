/** What a program has asked for. It becomes RDDs only when they are needed, so that it can be rewritten first. */
import type { Shape } from '../shape.js';
import { cheapestOrder, type Order } from './chain.js';
import { multiply } from './multiply.js';
import { add, isCached, scale, transpose, type Placed } from './placed.js';
import type { MultiplyOptions } from './planner.js';

/** Deeper operands are made into RDDs at once, so that no walk of an expression can run out of stack. */
const DEPTH_MAX = 100;

/** The factors that are ordered at a time. The search takes the cube of their number. */
const CHAIN_LENGTH_MAX = 32;

export type Operation =
  | { readonly kind: 'source'; readonly matrix: Placed }
  | { readonly kind: 'transpose' }
  | { readonly kind: 'scale'; readonly factor: number }
  | { readonly kind: 'add'; readonly sign: 1 | -1 }
  | { readonly kind: 'multiply'; readonly options: MultiplyOptions };

export class Expression {
  private readonly depth: number;
  private result: Placed | undefined;

  constructor(
    readonly shape: Shape,
    readonly operation: Operation,
    readonly operands: readonly Expression[] = [],
  ) {
    for (const operand of operands) if (operand.depth >= DEPTH_MAX) operand.placed();
    this.depth = 1 + Math.max(0, ...operands.map(({ depth }) => depth % DEPTH_MAX));
  }

  /** Whether a rewrite may look inside it. It may not where the program has said what it wants computed, or how. */
  get isOpen(): boolean {
    const { operation, result, depth } = this;
    if (operation.kind === 'source' || depth >= DEPTH_MAX || (result && isCached(result))) return false;
    if (operation.kind !== 'multiply') return true;
    return (operation.options.strategy ?? 'auto') === 'auto' && operation.options.partitions === undefined;
  }

  /** Its RDD, which is planned at the first call. */
  placed(): Placed {
    return (this.result ??= this.build());
  }

  private build(): Placed {
    const { operation } = this;
    const operand = (position: number): Placed => this.operands[position].placed();
    switch (operation.kind) {
      case 'source':
        return operation.matrix;
      case 'transpose':
        return transpose(operand(0));
      case 'scale':
        return scale(operand(0), operation.factor);
      case 'add':
        return add(operand(0), operand(1), operation.sign);
      case 'multiply':
        return this.reordered() ?? multiply(operand(0), operand(1), operation.options);
    }
  }

  /** The chain of products that ends here, in its cheapest order, if that is cheaper than the written one. */
  private reordered(): Placed | undefined {
    if (!this.isOpen) return undefined;
    const { factors, written } = this.chain();
    const order = cheapestOrder(
      factors.map(({ shape }) => shape),
      written,
    );
    const inOrder = (part: Order): Placed =>
      typeof part === 'number' ? factors[part].placed() : multiply(inOrder(part[0]), inOrder(part[1]), {});
    return order === undefined ? undefined : { ...inOrder(order), isReordered: true };
  }

  /** A product that is used twice, as in squaring, stays one factor: opening it would double the chain. */
  private chain(): { factors: Expression[]; written: Order } {
    const opened = new Set<Expression>([this]);
    const uses = new Map<Expression, number>();
    for (const product of opened) {
      for (const operand of product.operands) uses.set(operand, (uses.get(operand) ?? 0) + 1);
      for (const operand of product.operands)
        if (operand.operation.kind === 'multiply' && operand.isOpen && opened.size < CHAIN_LENGTH_MAX - 1)
          opened.add(operand);
    }
    const factors: Expression[] = [];
    const orderOf = (part: Expression): Order =>
      opened.has(part) && (uses.get(part) ?? 1) === 1
        ? [orderOf(part.operands[0]), orderOf(part.operands[1])]
        : factors.push(part) - 1;
    return { written: orderOf(this), factors };
  }
}
