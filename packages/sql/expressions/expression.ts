/** Expressions whose names have been resolved and whose types are known. */
import type { Shipped } from '../../core/closures/format.js';
import { FiresteelError } from '../../core/errors.js';
import { EXPRESSION_CHARACTERS_MAX } from '../limits.js';
import { typeSql, type DataType } from '../types/data-type.js';

export type Template = (...args: string[]) => string;

/** A column of a plan. Its id is unique within a query, and its name is only for `explain`. */
export interface Attribute {
  readonly kind: 'attribute';
  readonly id: number;
  readonly name: string;
  readonly type: DataType;
  /** For indexes of categories: how many there are, whether or not the rows have each. */
  readonly categories?: number;
}

/** How the pair loop computes a call, given finite numbers that are not null. */
export interface LoopForm {
  readonly code: Template;
  /** The largest magnitude of the result, from those of the arguments. */
  readonly bound: (...bounds: number[]) => number;
}

/** A function of its own row. A literal is a call with a `value` and no arguments. */
export interface Call {
  readonly kind: 'call';
  readonly name: string;
  readonly type: DataType;
  readonly args: readonly Expression[];
  readonly sql: Template;
  /** For `explain`. By default, the name with the arguments in brackets. */
  readonly text?: Template;
  readonly loop?: LoopForm;
  readonly value?: unknown;
  readonly categories?: number;
}

/** One of DuckDB's aggregates, over the rows of one task. */
export interface PartialAggregate {
  readonly fn: string;
  readonly args: readonly Expression[];
  readonly type: DataType;
  /** By default, `fn` with the arguments in brackets. */
  readonly sql?: Template;
}

/** A column that numbers the rows which an aggregate is given, for one that `needsPosition`. */
export const POSITION = 'row_position';

export interface Aggregate {
  readonly kind: 'aggregate';
  readonly name: string;
  readonly type: DataType;
  readonly args: readonly Expression[];
  /** The aggregate over all of a group's rows. */
  readonly sql: Template;
  readonly needsPosition?: boolean;
  /**
   * How to do most of the work before the shuffle. `distinct` says that the distinct arguments are enough. Without
   * either, all rows are shuffled.
   */
  readonly split?: 'distinct' | { partials(...args: Expression[]): PartialAggregate[]; readonly merge: Template };
}

/** What needs a step of the plan to itself. Analysis replaces each with that step's column. */
export type Step = { readonly name: string; readonly type: DataType; readonly args: readonly Expression[] } & (
  { readonly kind: 'udf'; readonly fn: Shipped } | { readonly kind: 'rowId' } | { readonly kind: 'explode' }
);

export type Expression = Attribute | Call | Aggregate | Step;

export interface SortKey {
  readonly attribute: Attribute;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

let lastId = 0;

export function newAttribute(name: string, type: DataType, categories?: number): Attribute {
  return { kind: 'attribute', id: ++lastId, name, type, categories };
}

export function makeCall(
  name: string,
  type: DataType,
  args: readonly Expression[],
  sql: Template,
  more?: Pick<Call, 'text' | 'loop' | 'value' | 'categories'>,
): Call {
  return { kind: 'call', name, type, args, sql, ...more };
}

export function isCall<Name extends string>(expression: Expression, name: Name): expression is Call & { name: Name } {
  return expression.kind === 'call' && expression.name === name;
}

export function literalValue(expression: Expression): unknown {
  return expression.kind === 'call' ? expression.value : undefined;
}

export function castSql(sql: string, type: DataType): string {
  return `CAST(${sql} AS ${typeSql(type)})`;
}

export function toSql(expression: Expression): string {
  if (expression.kind === 'attribute') return `c${expression.id}`;
  if (!('sql' in expression)) throw new FiresteelError(`${expression.name} cannot be used here. Select it first.`);
  const sql = expression.sql(...expression.args.map(toSql));
  if (sql.length <= EXPRESSION_CHARACTERS_MAX) return sql;
  throw new FiresteelError('An expression is too large. Give its parts names with withColumn, and use those.');
}

export function toText(expression: Expression): string {
  if (expression.kind === 'attribute') return expression.name;
  const args = expression.args.map(toText);
  const text = (expression.kind === 'call' && expression.text?.(...args)) || `${expression.name}(${args.join(', ')})`;
  return shortened(text);
}

export function shortened(text: string, length = 200): string {
  return text.length > length ? `${text.slice(0, length - 3).toWellFormed()}...` : text;
}

/** Replaces the parts for which `replace` gives something, from the top down. */
export function rewrite(expression: Expression, replace: (part: Expression) => Expression | undefined): Expression {
  const replaced = replace(expression);
  if (replaced || expression.kind === 'attribute') return replaced ?? expression;
  const args = expression.args.map((arg) => rewrite(arg, replace));
  return args.every((arg, index) => arg === expression.args[index]) ? expression : { ...expression, args };
}

export function substitute(expression: Expression, values: ReadonlyMap<Attribute, Expression>): Expression {
  return rewrite(expression, (part) => (part.kind === 'attribute' ? values.get(part) : undefined));
}

export function* partsOf(expression: Expression): Generator<Expression, void> {
  const stack = [expression];
  for (let part = stack.pop(); part; part = stack.pop()) {
    yield part;
    if (part.kind !== 'attribute') for (const arg of part.args.toReversed()) stack.push(arg);
  }
}

/** Whether it has at most `count` parts. It stops counting there. */
export function isSmallerThan(expression: Expression, count: number): boolean {
  const parts = partsOf(expression);
  while (count-- >= 0) if (parts.next().done) return true;
  return false;
}

export function attributesOf(expressions: Iterable<Expression>): Set<Attribute> {
  const attributes = new Set<Attribute>();
  for (const expression of expressions) {
    for (const part of partsOf(expression)) if (part.kind === 'attribute') attributes.add(part);
  }
  return attributes;
}

export function usesOnly(expression: Expression, available: ReadonlySet<Attribute>): boolean {
  return [...attributesOf([expression])].every((attribute) => available.has(attribute));
}
