/** The order in which to multiply a chain of matrices, by the textbook's dynamic programme. */
import { BLOCK_ENTRIES_MAX } from '../limits.js';
import { heightOf, widthOf, type Shape } from '../shape.js';

/** A factor's position, or the product of two parts. */
export type Order = number | readonly [Order, Order];

interface Part {
  readonly order: Order;
  readonly first: number;
  readonly last: number;
  /** In multiplications. */
  readonly cost: number;
}

/** Undefined if no order is cheaper than `written`. */
export function cheapestOrder(shapes: readonly Shape[], written: Order): Order | undefined {
  const factor = (position: number): Part => ({ order: position, first: position, last: position, cost: 0 });
  const joined = (left: Part, right: Part): Part => {
    const [first, last] = [shapes[left.first], shapes[right.last]];
    const isAllowed = heightOf(first, 0) * widthOf(last, 0) <= BLOCK_ENTRIES_MAX;
    const own = isAllowed ? first.numRows * shapes[left.last].numCols * last.numCols : Infinity;
    return {
      order: [left.order, right.order],
      first: left.first,
      last: right.last,
      cost: left.cost + right.cost + own,
    };
  };
  const partOf = (order: Order): Part =>
    typeof order === 'number' ? factor(order) : joined(partOf(order[0]), partOf(order[1]));

  // best[first][extra] is for the factors from `first` to `first + extra`.
  const best = shapes.map((_, position) => [factor(position)]);
  for (let extra = 1; extra < shapes.length; extra++) {
    for (let first = 0; first + extra < shapes.length; first++) {
      const choices = best[first].map((left, taken) => joined(left, best[first + taken + 1][extra - taken - 1]));
      best[first].push(choices.reduce((a, b) => (b.cost < a.cost ? b : a)));
    }
  }
  const { order, cost } = best[0][shapes.length - 1];
  return cost < partOf(written).cost ? order : undefined;
}
