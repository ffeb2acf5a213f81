import { checkArgument } from '../../core/rdd/arguments.js';
import { cast, coerce } from '../expressions/casts.js';
import type { Expression } from '../expressions/expression.js';
import { literal, type Literal } from '../expressions/literals.js';
import { choice, isNan, isNull, junction, negation } from '../expressions/operators.js';
import { checkChoice } from '../files/csv/options.js';
import { filter, project } from '../plan/relations.js';
import type { NamedColumn, Scope } from '../plan/scope.js';
import { isFloating, isNumeric, type DataType } from '../types/data-type.js';
import { isRecord } from '../types/inference.js';
import type { DataFrame } from './dataframe.js';

/** What `df.na` gives. A value is missing if it is null or NaN. */
export class MissingValues {
  /** @internal */
  constructor(private readonly frame: DataFrame) {}

  /** Drops the rows in which any, or all, of the columns are missing. */
  drop(how: 'any' | 'all' = 'any', columns?: readonly string[]): DataFrame {
    checkChoice(how, 'The first argument of na.drop', ['any', 'all']);
    return this.frame.derive('na.drop', (input) => {
      const present = chosen(input.scope, columns).map(({ attribute }) => negation(isMissing(attribute)));
      return filter(input, junction(how === 'any' ? 'AND' : 'OR', present));
    });
  }

  /** One value fills the columns of its own kind: numbers, strings or booleans. An object gives a value by name. */
  fill(value: Literal | Readonly<Record<string, Literal>>, columns?: readonly string[]): DataFrame {
    checkArgument(value !== null, 'The value to fill in', 'something other than null', value);
    const byName = isRecord(value) && Object.entries(value).map(([name, each]) => [name, literal(each)] as const);
    const forAll = byName ? undefined : literal(value);
    return this.frame.derive('na.fill', (input) => {
      const { scope } = input;
      const suits = (type: DataType, other: DataType): boolean =>
        isNumeric(type) ? isNumeric(other) : type.kind === other.kind;
      const fillers = new Map<NamedColumn, Expression>(
        forAll
          ? chosen(scope, columns)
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

function chosen(scope: Scope, names: readonly string[] | undefined): readonly NamedColumn[] {
  return names ? [names].flat().map((name) => scope.column(name)) : scope.columns;
}

function isMissing(value: Expression): Expression {
  return junction('OR', isFloating(value.type) ? [isNull(value), isNan(value)] : [isNull(value)]);
}
