import { checkArgument } from '../../core/rdd/arguments.js';
import * as functions from '../functions/aggregates.js';
import { aggregate } from '../plan/grouping.js';
import { isNumeric } from '../types/data-type.js';
import { isRecord } from '../types/inference.js';
import { setArities } from './arguments.js';
import { Column } from './column.js';
import type { DataFrame } from './dataframe.js';
import { columnsOf, type Bound, type Columns } from './selecting.js';

/** Columns, or the name of a function for each column, as in `{ age: 'max' }`. */
export type Aggregates = Columns | readonly [Readonly<Record<string, string>>];

function aggregatesOf(given: Aggregates): Column[] {
  if (given.length !== 1 || !isRecord(given[0]) || given[0] instanceof Column) return columnsOf(given as Columns);
  return Object.entries(given[0]).map(([name, fn]) => {
    const isKnown = typeof fn === 'string' && Object.hasOwn(functions, fn);
    checkArgument(isKnown, `The aggregate of "${name}"`, "the name of one, such as 'sum' or 'max'", fn);
    return functions[fn as 'sum'](name);
  });
}

/** What `groupBy` gives. Each result has the grouping columns first. Nulls form a group of their own. */
export class GroupedData {
  /** @internal */
  constructor(
    private readonly frame: DataFrame,
    /** @internal */ private readonly keys: Bound,
  ) {}

  agg(...columns: Aggregates): DataFrame {
    const results = this.frame.bind(aggregatesOf(columns));
    return this.frame.derive('agg', (input) =>
      aggregate(input, this.keys.selections(input.scope), results.selections(input.scope)),
    );
  }

  /** The new column is named `count`. */
  count(): DataFrame {
    return this.agg(functions.count().alias('count'));
  }

  /** This and the three after it take every numeric column if they are given none. */
  sum(...columns: Columns): DataFrame {
    return this.each('sum', columns);
  }

  avg(...columns: Columns): DataFrame {
    return this.each('avg', columns);
  }

  min(...columns: Columns): DataFrame {
    return this.each('min', columns);
  }

  max(...columns: Columns): DataFrame {
    return this.each('max', columns);
  }

  private each(name: 'sum' | 'avg' | 'min' | 'max', columns: Columns): DataFrame {
    if (columns.length > 0) return this.agg(columnsOf(columns).map((column) => functions[name](column)));
    return this.frame.derive(name, (input) => {
      const numbers = input.scope.columns.filter(({ attribute }) => isNumeric(attribute.type));
      const results = this.frame.bind(numbers.map((column) => functions[name](column.name)));
      return aggregate(input, this.keys.selections(input.scope), results.selections(input.scope));
    });
  }
}

setArities(GroupedData.prototype, { count: [0, 0] });
