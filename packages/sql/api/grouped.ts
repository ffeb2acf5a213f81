import { checkArgument } from '../../core/rdd/arguments.js';
import * as functions from '../functions/aggregates.js';
import { aggregate } from '../plan/relations.js';
import type { DataFrame } from './dataframe.js';
import { columnsOf, type Bound, type Columns } from './selecting.js';

/** What `groupBy` gives. Each result has the grouping columns first. Nulls form a group of their own. */
export class GroupedData {
  /** @internal */
  constructor(
    private readonly frame: DataFrame,
    /** @internal */ private readonly keys: Bound,
  ) {}

  agg(...columns: Columns): DataFrame {
    const results = this.frame.bind(columnsOf(columns));
    return this.frame.derive('agg', (input) =>
      aggregate(input, this.keys.selections(input.scope), results.selections(input.scope)),
    );
  }

  /** The new column is named `count`. */
  count(): DataFrame {
    return this.agg(functions.count().alias('count'));
  }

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
    checkArgument(columns.flat().length > 0, `The columns of ${name}`, 'at least one', columns);
    return this.agg(columnsOf(columns).map(functions[name]));
  }
}
