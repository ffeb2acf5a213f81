import * as z from 'zod';
import { FiresteelError } from '../core/errors.js';
import type { ActionOptions } from '../core/rdd/types.js';
import { call, column } from '../sql/api/column-builders.js';
import type { DataFrame } from '../sql/api/dataframe.js';
import { sum } from '../sql/functions/aggregates.js';
import { col, desc, lit } from '../sql/functions/general.js';
import { array } from '../sql/functions/nested.js';
import { rocStretch, type Stretch } from './blocks.js';
import { checkCalls } from './arguments.js';
import { columnName, parameters } from './parameters.js';
import { withBlocks } from './training-data.js';
import { asDouble, checked, elementsOf, labelOf, weightOf } from './vectors.js';

export interface BinaryClassificationEvaluatorParameters {
  /** A score, or a vector whose second element is one. The default is `rawPrediction`. */
  rawPredictionCol?: string;
  /** The default is `label`. */
  labelCol?: string;
  weightCol?: string;
  metricName?: 'areaUnderROC';
}

const NAME = 'BinaryClassificationEvaluator';

const SHAPE = {
  rawPredictionCol: columnName.default('rawPrediction'),
  labelCol: columnName.default('label'),
  weightCol: columnName.optional(),
  metricName: z.literal('areaUnderROC').optional(),
};

export class BinaryClassificationEvaluator {
  private readonly parameters: { rawPredictionCol: string; labelCol: string; weightCol?: string };

  constructor(given: BinaryClassificationEvaluatorParameters = {}, ...extra: never[]) {
    this.parameters = parameters(NAME, SHAPE, given, extra);
  }

  /** The area under the ROC curve. It is exact: scores are sorted, and not put into bins. */
  async evaluate(data: DataFrame, options?: ActionOptions): Promise<number> {
    const { rawPredictionCol, labelCol, weightCol } = this.parameters;
    const score = call('score', [column(rawPredictionCol)], (raw) => {
      const value = raw.type.kind === 'array' ? elementsOf(raw, 2, NAME)[1] : asDouble(raw, NAME);
      return checked(value, (x) => `NOT isnan(${x})`, `"${rawPredictionCol}" must hold a score for every row, not `);
    });
    const [label, weight] = [col('label'), col('weight')];
    const byScore = data
      .select(score.alias('score'), labelOf(labelCol).alias('label'), weightOf(weightCol).alias('weight'))
      .groupBy('score')
      .agg(sum(weight.multiply(label)).alias('positives'), sum(weight.multiply(lit(1).minus(label))).alias('negatives'))
      .orderBy(desc('score'));
    const columns = [col('positives'), col('negatives'), array(col('score'))] as const;
    const stretches = await withBlocks(byScore, 'evaluate', columns, options, (blocks) =>
      blocks.map<Stretch>('ROC curve', rocStretch),
    );
    let [positives, negatives, area] = [0, 0, 0];
    for (const stretch of stretches) {
      area += stretch.area + positives * stretch.negatives;
      positives += stretch.positives;
      negatives += stretch.negatives;
    }
    if (positives > 0 && negatives > 0) return area / (positives * negatives);
    throw new FiresteelError(
      `The area under the ROC curve needs both classes, but no row has "${labelCol}" ${positives > 0 ? 0 : 1}.`,
    );
  }
}

checkCalls(BinaryClassificationEvaluator, 'evaluate');
