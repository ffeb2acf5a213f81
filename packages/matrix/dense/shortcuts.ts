/**
 * Sums and vector products that skip a matrix product. (A B) x is A (B x), and the sum of A B is the column sums of A
 * times the row sums of B: a pass over each factor, in place of the cube of their side.
 */
import { sum } from '../../core/collections.js';
import type { JobScope } from '../../core/driver/jobs.js';
import { LOCAL_ENTRIES_MAX } from '../limits.js';
import { addScaled, dot } from '../local.js';
import type { Expression } from './expression.js';
import { sumOf, timesVector, type Axis, type Factor } from './reductions.js';

/** A part that is used twice is passed over twice, so repeated squaring would double the passes at each step. */
const PARTS_MAX = 256;

/** An eighth of the longest vector, since each partition returns its own part of one. */
const INNER_SIZE_MAX = LOCAL_ENTRIES_MAX / 8;

/** Whether sums of `expression` skip a product. */
export function hasShortcut(expression: Expression): boolean {
  const parts = [expression];
  for (const part of parts) {
    if (part.isOpen && parts.push(...part.operands) > PARTS_MAX) return false;
  }
  const products = parts.filter(({ isOpen, operation }) => isOpen && operation.kind === 'multiply');
  return products.length > 0 && products.every(({ operands }) => operands[0].shape.numCols <= INNER_SIZE_MAX);
}

// With an infinite entry the order matters, since Infinity - Infinity is NaN. Such an entry always shows in the
// shortcut's answer, and then the product is computed after all.

export async function totalOf(expression: Expression, scope: JobScope): Promise<number> {
  const total = hasShortcut(expression) ? await shortTotal(expression, scope) : NaN;
  return Number.isFinite(total) ? total : sumOf(expression.placed(), scope);
}

export async function vectorOf(expression: Expression, axis: Axis, x: Factor, scope: JobScope): Promise<Float64Array> {
  const vector = hasShortcut(expression) ? await shortVector(expression, axis, x, scope) : undefined;
  return vector?.every(Number.isFinite) ? vector : timesVector(expression.placed(), axis, x, scope);
}

async function shortTotal(expression: Expression, scope: JobScope): Promise<number> {
  const { operation, operands } = expression;
  if (operation.kind === 'source' || !hasShortcut(expression)) return sumOf(expression.placed(), scope);
  if (operation.kind === 'multiply') {
    const [colSums, rowSums] = await Promise.all([
      shortVector(operands[0], 'cols', undefined, scope),
      shortVector(operands[1], 'rows', undefined, scope),
    ]);
    return dot(colSums, rowSums);
  }
  const totals = await Promise.all(operands.map((operand) => shortTotal(operand, scope)));
  return sum(weightsOf(expression).map((weight, position) => weight * totals[position]));
}

async function shortVector(expression: Expression, axis: Axis, x: Factor, scope: JobScope): Promise<Float64Array> {
  const { operation, operands } = expression;
  if (!hasShortcut(expression)) return timesVector(expression.placed(), axis, x, scope);
  if (operation.kind === 'transpose') return shortVector(operands[0], axis === 'rows' ? 'cols' : 'rows', x, scope);
  if (operation.kind === 'multiply') {
    const [near, far] = axis === 'rows' ? operands.toReversed() : operands;
    return shortVector(far, axis, await shortVector(near, axis, x, scope), scope);
  }
  const vectors = await Promise.all(operands.map((operand) => shortVector(operand, axis, x, scope)));
  const result = new Float64Array(vectors[0].length);
  weightsOf(expression).forEach((weight, position) => addScaled(result, vectors[position], weight));
  return result;
}

/** What each operand of a linear operation is multiplied by. */
function weightsOf({ operation }: Expression): number[] {
  return operation.kind === 'add' ? [1, operation.sign] : [operation.kind === 'scale' ? operation.factor : 1];
}
