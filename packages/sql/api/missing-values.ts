import { checkArgument, checkInteger } from '../../core/rdd/arguments.js';
import { cast, coerce } from '../expressions/casts.js';
import type { Expression } from '../expressions/expression.js';
import { doubleOf, literal, type Literal } from '../expressions/literals.js';
import { choice, compare, isNan, isNull, junction, negation, sumOfTerms } from '../expressions/operators.js';
import { filter, project } from '../plan/relations.js';
import type { NamedColumn, Scope } from '../plan/scope.js';
import { DOUBLE, isFloating, isNumeric, type DataType } from '../types/data-type.js';
import { isRecord } from '../types/inference.js';
import { setArities } from './arguments.js';
import { checkName } from './column-builders.js';
import type { DataFrame } from './dataframe.js';

/** What `df.na` gives. A value is missing if it is null or NaN. */
export class MissingValues {
  /** @internal */
  constructor(private readonly frame: DataFrame) {}

  /** Drops the rows in which any, or all, of the columns are missing. With `least`, those with fewer values than that. */
  drop(how?: 'any' | 'all', columns?: readonly string[]): DataFrame;
  drop(how: 'any' | 'all', least: number | null, columns?: readonly string[]): DataFrame;
  drop(how: 'any' | 'all' = 'any', ...rest: (readonly string[] | number | null | undefined)[]): DataFrame {
    checkArgument(how === 'any' || how === 'all', 'The first argument of na.drop', "'any' or 'all'", how);
    const [least, columns] = rest[1] !== undefined || typeof rest[0] === 'number' ? rest : [undefined, rest[0]];
    if (least !== undefined && least !== null) checkInteger(least as number, 'The least number of values', 0);
    const names = namesOf(columns);
    return this.frame.derive('na.drop', (input) => {
      const present = chosen(input.scope, names).map(({ attribute }) => negation(isMissing(attribute)));
      if (typeof least !== 'number') return filter(input, junction(how === 'any' ? 'AND' : 'OR', present));
      const count = sumOfTerms([doubleOf(0), ...present.map((each) => cast(each, DOUBLE))]);
      return filter(input, compare('>=', count, literal(least)));
    });
  }

  /** One value fills the columns of its own kind: numbers, strings or booleans. An object gives a value by name. */
  fill(value: Literal | Readonly<Record<string, Literal>>, columns?: readonly string[]): DataFrame {
    checkArgument(value !== null, 'The value to fill in', 'something other than null', value);
    const byName = isRecord(value) && Object.entries(value).map(([name, each]) => [name, literal(each)] as const);
    const names = namesOf(columns);
    checkArgument(!byName || !names, 'The columns to fill', 'left out where the values have names', columns);
    const forAll = byName ? undefined : literal(value);
    return this.frame.derive('na.fill', (input) => {
      const { scope } = input;
      const suits = (type: DataType, other: DataType): boolean =>
        isNumeric(type) ? isNumeric(other) : type.kind === other.kind;
      const fillers = new Map<NamedColumn, Expression>(
        forAll
          ? chosen(scope, names)
              .filter(({ attribute }) => suits(attribute.type, forAll.type))
              .map((column) => [column, forAll])
          : (byName || []).map(([name, filler]) => [scope.column(name), filler]),
      );
      const filled = scope.columns.map((column) => {
        const { name, attribute } = column;
        const filler = fillers.get(column);
        if (!filler) return column;
        const typed =
          attribute.type.kind === 'void'
            ? filler
            : cast(coerce(filler, attribute.type, `Filling "${name}"`), attribute.type);
        return { name, expression: choice([[isMissing(attribute), typed]], attribute) };
      });
      return project(input, filled);
    });
  }
}

setArities(MissingValues.prototype, { drop: [0, 3], fill: [1, 2] });

function namesOf(columns: unknown): string[] | undefined {
  return columns === undefined || columns === null ? undefined : ([columns].flat() as string[]).map(checkName);
}

function chosen(scope: Scope, names: readonly string[] | undefined): readonly NamedColumn[] {
  return names ? names.map((name) => scope.column(name)) : scope.columns;
}

function isMissing(value: Expression): Expression {
  return junction('OR', isFloating(value.type) ? [isNull(value), isNan(value)] : [isNull(value)]);
}
