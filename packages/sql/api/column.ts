import { DRIVER_ONLY, type Shipped } from '../../core/closures/format.js';
import { FiresteelError } from '../../core/errors.js';
import { byPosition, cast, coerce } from '../expressions/casts.js';
import { makeCall, type Expression, type SortKey, type Template } from '../expressions/expression.js';
import type { Literal } from '../expressions/literals.js';
import { fieldOf, itemOf } from '../expressions/nested.js';
import * as operators from '../expressions/operators.js';
import { RLIKE } from '../expressions/searches.js';
import { EXPRESSION_DEPTH_MAX, LIST_VALUES_MAX } from '../limits.js';
import type { Recipe } from '../plan/recipe.js';
import type { Scope } from '../plan/scope.js';
import { BOOLEAN, STRING, typeName } from '../types/data-type.js';
import { parseType } from '../types/parse.js';
import { each, setArities } from './arguments.js';
import { call, cases, checkName, combine, conditionOf, operand, search } from './column-builders.js';

/** A column, or its name. */
export type ColumnLike = Column | string;

/** A column, or a constant. Here a string is the text itself. */
export type Operand = Column | Literal | readonly Literal[];

/** @internal */
export interface Resolution {
  readonly scope: Scope;
  /** The UDFs as they were when the transformation was called. */
  readonly shipped: ReadonlyMap<unknown, Shipped>;
}

/** @internal */
export interface Definition {
  /** The name of the result, unless it is given one. */
  readonly label: string;
  readonly resolve: (resolution: Resolution) => Expression;
  readonly udfs: readonly unknown[];
  readonly depth: number;
  /** Set for a column that is merely named. */
  readonly reference?: { readonly name: string; readonly recipe?: Recipe };
  /** Set for a constant. */
  readonly constant?: unknown;
  /** Whether `*` among its arguments stands for all columns. */
  readonly expandsStars?: boolean;
  readonly isAggregate?: boolean;
  readonly order?: Omit<SortKey, 'attribute'>;
  /** Set for a chain of `and` or of `or`. */
  readonly chain?: { readonly name: string; readonly parts: readonly Column[] };
  /** Set for a `when` that has no `otherwise` yet. */
  readonly branches?: readonly (readonly [Column, Column])[];
}

/** An expression over the columns of a DataFrame. Make one with `col`, `lit` or another function. */
export class Column {
  /** @internal */
  constructor(/** @internal */ readonly definition: Definition) {
    if (definition.depth <= EXPRESSION_DEPTH_MAX) return;
    throw new FiresteelError(
      `An expression may be ${EXPRESSION_DEPTH_MAX} operators deep. Give a part of it a name with withColumn, and use that.`,
    );
  }

  plus(other: Operand): Column {
    return this.infix('+', other, (a, b) => operators.arithmetic('+', a, b));
  }

  minus(other: Operand): Column {
    return this.infix('-', other, (a, b) => operators.arithmetic('-', a, b));
  }

  multiply(other: Operand): Column {
    return this.infix('*', other, (a, b) => operators.arithmetic('*', a, b));
  }

  /** A decimal with a decimal or an integer gives a decimal, and all else a double. A zero divisor gives null. */
  divide(other: Operand): Column {
    return this.infix('/', other, operators.divide);
  }

  /** It has the sign of this column, and is null for a zero divisor. */
  mod(other: Operand): Column {
    return this.infix('%', other, operators.remainder);
  }

  equalTo(other: Operand): Column {
    return this.compare('=', other);
  }

  /** Another name for `equalTo`. */
  eq(other: Operand): Column {
    return this.equalTo(other);
  }

  notEqual(other: Operand): Column {
    return this.compare('!=', other);
  }

  /** Null equals null, and the result is never null. */
  eqNullSafe(other: Operand): Column {
    return this.compare('<=>', other);
  }

  gt(other: Operand): Column {
    return this.compare('>', other);
  }

  geq(other: Operand): Column {
    return this.compare('>=', other);
  }

  lt(other: Operand): Column {
    return this.compare('<', other);
  }

  leq(other: Operand): Column {
    return this.compare('<=', other);
  }

  /** Both bounds are included. */
  between(lower: Operand, upper: Operand): Column {
    return this.geq(lower).and(this.leq(upper));
  }

  /** Takes the values one by one, or in one array. */
  isin(...values: (Operand | readonly Operand[])[]): Column {
    const given = values.flat() as Operand[];
    if (given.length > LIST_VALUES_MAX)
      throw new FiresteelError(
        `isin takes up to ${LIST_VALUES_MAX} values. Put them in a DataFrame, and use a semi join.`,
      );
    const list = given.map(operand);
    const label = `(${this.toString()} IN (${list.slice(0, 20).join(', ')}))`;
    return combine(label, [this, ...list], (all) => operators.isIn(all[0], all.slice(1)));
  }

  and(other: Operand): Column {
    return this.chained('AND', other);
  }

  or(other: Operand): Column {
    return this.chained('OR', other);
  }

  not(): Column {
    return combine(`(NOT ${this.toString()})`, [this], ([x]) => operators.negation(x));
  }

  isNull(): Column {
    return combine(`(${this.toString()} IS NULL)`, [this], ([x]) => operators.isNull(x));
  }

  isNotNull(): Column {
    return combine(`(${this.toString()} IS NOT NULL)`, [this], ([x]) => operators.negation(operators.isNull(x)));
  }

  isNaN(): Column {
    return call('isnan', [this], operators.isNan);
  }

  contains(text: Operand): Column {
    return this.textTest('contains', text, (x, y) => `contains(${x}, ${y})`);
  }

  startsWith(text: Operand): Column {
    return this.textTest('startsWith', text, (x, y) => `starts_with(${x}, ${y})`);
  }

  endsWith(text: Operand): Column {
    return this.textTest('endsWith', text, (x, y) => `ends_with(${x}, ${y})`);
  }

  /** `%` is any text and `_` any character, unless a backslash comes before it. */
  like(pattern: Operand): Column {
    return this.textTest('like', pattern, (x, y) => `(${x} LIKE ${y} ESCAPE '\\')`);
  }

  /** Whether a regular expression, in Java's syntax, matches any part. */
  rlike(pattern: Operand): Column {
    return search('rlike', RLIKE, [this, operand(pattern)]);
  }

  /** An element of an array, counted from 0, or a value of a map. Null if there is none. */
  getItem(key: Operand): Column {
    return combine(`${this.toString()}[${operand(key).toString()}]`, [this, operand(key)], ([x, at]) => itemOf(x, at));
  }

  getField(name: string): Column {
    checkName(name);
    return combine(`${this.toString()}.${name}`, [this], ([x]) => fieldOf(x, name));
  }

  /** Adds a case to a `when`. */
  when(condition: Column, value: Operand): Column {
    return cases([...this.openBranches('when'), [conditionOf(condition, 'when'), operand(value)]]);
  }

  otherwise(value: Operand): Column {
    return cases(this.openBranches('otherwise'), operand(value));
  }

  /** To a type such as `'long'` or `'decimal(10,2)'`. Text that spells no such value becomes null. */
  cast(type: string): Column {
    const to = parseType(type);
    const label = this.definition.reference ? this.toString() : `CAST(${this.toString()} AS ${typeName(to)})`;
    return combine(label, [this], ([x]) => cast(byPosition(x, to), to));
  }

  alias(name: string): Column {
    const { resolve, udfs, depth, order } = this.definition;
    return new Column({ label: checkName(name), resolve, udfs, depth, order });
  }

  /** Another name for `alias`. */
  as(name: string): Column {
    return this.alias(name);
  }

  /** Nulls come first. */
  asc(): Column {
    return this.ordered(false, true);
  }

  /** Nulls come last. */
  desc(): Column {
    return this.ordered(true, false);
  }

  asc_nulls_last(): Column {
    return this.ordered(false, false);
  }

  desc_nulls_first(): Column {
    return this.ordered(true, true);
  }

  toString(): string {
    return this.definition.label;
  }

  /** `col('a') > 2` would otherwise be false, and `col('a') + 1` some text. @internal */
  valueOf(): never {
    throw new FiresteelError(
      `JavaScript's operators do not work on the column ${this.toString()}. Use its methods, such as gt and plus.`,
    );
  }

  /** @internal */
  get [DRIVER_ONLY](): [string, string] {
    return ['a Column', 'A function gets values, not columns: pass the column as an argument of the UDF.'];
  }

  private infix(symbol: string, other: Operand, build: (a: Expression, b: Expression) => Expression): Column {
    const right = operand(other);
    return combine(`(${this.toString()} ${symbol} ${right.toString()})`, [this, right], ([a, b]) => build(a, b));
  }

  private compare(symbol: operators.Comparison, other: Operand): Column {
    return this.infix(symbol, other, (a, b) => operators.compare(symbol, a, b));
  }

  private chained(name: 'AND' | 'OR', other: Operand): Column {
    const parts = [this, operand(other)].flatMap((part) =>
      part.definition.chain?.name === name ? part.definition.chain.parts : part,
    );
    const label = `(${this.toString()} ${name} ${operand(other).toString()})`;
    return combine(label, parts, (all) => operators.junction(name, all), { chain: { name, parts } });
  }

  private textTest(name: string, other: Operand, sql: Template): Column {
    return call(name, [this, operand(other)], (...args) =>
      makeCall(
        name,
        BOOLEAN,
        args.map((arg) => coerce(arg, STRING, name)),
        sql,
      ),
    );
  }

  private ordered(descending: boolean, nullsFirst: boolean): Column {
    return new Column({ ...this.definition, order: { descending, nullsFirst } });
  }

  private openBranches(method: string): NonNullable<Definition['branches']> {
    if (this.definition.branches) return this.definition.branches;
    throw new FiresteelError(`${method}() must follow when(), and come before any otherwise().`);
  }
}

setArities(Column.prototype, {
  ...each([0, 0], 'not', 'isNull', 'isNotNull', 'isNaN', 'asc', 'desc', 'asc_nulls_last', 'desc_nulls_first'),
  ...each([1, 1], 'plus', 'minus', 'multiply', 'divide', 'mod', 'equalTo', 'eq', 'notEqual', 'eqNullSafe', 'gt', 'geq'),
  ...each(
    [1, 1],
    'lt',
    'leq',
    'and',
    'or',
    'contains',
    'startsWith',
    'endsWith',
    'like',
    'rlike',
    'getItem',
    'getField',
  ),
  ...each([1, 1], 'otherwise', 'cast', 'alias', 'as'),
  ...each([2, 2], 'between', 'when'),
});
