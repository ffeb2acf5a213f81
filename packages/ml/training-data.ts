/** From a DataFrame to blocks, and their statistics. */
import type { JobScope } from '../core/driver/jobs.js';
import { FiresteelError } from '../core/errors.js';
import type { RDD } from '../core/rdd/rdd.js';
import type { ActionOptions } from '../core/rdd/types.js';
import type { Routine } from '../executor/pipeline/routine.js';
import { compute } from '../library/compute.js';
import { call, column } from '../sql/api/column-builders.js';
import type { Column } from '../sql/api/column.js';
import type { DataFrame } from '../sql/api/dataframe.js';
import { toSql } from '../sql/expressions/expression.js';
import { selectSql, toRdd } from '../sql/physical/fragment.js';
import {
  findMoments,
  FIRST_FEATURE,
  noMoments,
  queryToBlocks,
  unevenVectors,
  type Block,
  type Moments,
} from './blocks.js';
import { asVector, checked, checkSize } from './vectors.js';

export class Blocks {
  constructor(
    readonly rdd: RDD<Block>,
    private readonly job: JobScope,
  ) {}

  /** What `routine` gives for each partition, in order, so that sums do not depend on which task ends first. */
  map<T, Args = undefined>(name: string, routine: Routine<Args>, args?: Args): Promise<T[]> {
    const sc = this.rdd.context;
    return sc.engine.collect(compute(sc, name, routine, { parents: [this.rdd], args }).node, this.job);
  }

  async statistics(featuresCol: string): Promise<Statistics> {
    const parts = await this.map<Moments>('moments', findMoments);
    const { rows, weight, squaredWeight, means, spreads } = parts.reduce(
      mergeMoments,
      noMoments(parts[0]?.means.length ?? 0),
    );
    if (weight === 0) throw new FiresteelError('There is nothing to fit: the data has no rows, or none with a weight.');
    checkSize(means.length - FIRST_FEATURE, `"${featuresCol}"`);
    const bad = spreads.findIndex((spread) => !Number.isFinite(spread));
    if (bad >= 0) {
      throw new FiresteelError(
        `Element ${bad - FIRST_FEATURE} of "${featuresCol}" is NaN, infinite or huge in some row. Drop or fill such values first.`,
      );
    }
    const freedom = weight - squaredWeight / weight;
    const deviations = spreads.map((spread) => (freedom > 0 ? Math.sqrt(spread / freedom) : 0));
    return {
      rows,
      weight,
      labelMean: means[0],
      means: means.slice(FIRST_FEATURE),
      deviations: deviations.slice(FIRST_FEATURE),
    };
  }
}

export interface Statistics {
  readonly rows: number;
  readonly weight: number;
  readonly labelMean: number;
  readonly means: Float64Array;
  /** Of a sample. */
  readonly deviations: Float64Array;
}

function mergeMoments(into: Moments, more: Moments): Moments {
  if (more.means.length !== into.means.length) throw unevenVectors(into.means.length, more.means.length);
  const share = more.weight === 0 ? 0 : more.weight / (into.weight + more.weight);
  more.means.forEach((mean, i) => {
    const distance = mean - into.means[i];
    into.spreads[i] += more.spreads[i] + distance * distance * into.weight * share;
    into.means[i] += distance * share;
  });
  into.rows += more.rows;
  into.weight += more.weight;
  into.squaredWeight += more.squaredWeight;
  return into;
}

export function featuresOf(name: string, user: string): Column {
  const isWhole = (x: string): string => `list_count(${x}) = len(${x})`;
  return call('features', [column(name)], (x) =>
    checked(asVector(x, user), isWhole, `"${name}" must hold no null, but is `),
  );
}

/** `columns` are a label, a weight and a vector. */
export function withBlocks<T>(
  frame: DataFrame,
  action: string,
  columns: readonly [Column, Column, Column],
  options: ActionOptions | undefined,
  work: (blocks: Blocks) => Promise<T>,
): Promise<T> {
  return frame.select(columns).run(action, options, async (query) => {
    const selected = query.scope.columns.map(({ attribute }) => toSql(attribute));
    const finish = (sql: string): string => selectSql([], sql, selected);
    const rdd = toRdd<Block, undefined>(query, 'blocks', queryToBlocks, await query.plan(), undefined, finish);
    return work(new Blocks(rdd, query.job));
  });
}
