import * as z from 'zod';
import { StorageLevel } from '../core/plan/operators.js';
import { checkArgument } from '../core/rdd/arguments.js';
import type { ActionOptions } from '../core/rdd/types.js';
import { setArities } from '../sql/api/arguments.js';
import { call, column } from '../sql/api/column-builders.js';
import type { DataFrame } from '../sql/api/dataframe.js';
import { doubleOf } from '../sql/expressions/literals.js';
import { arithmetic, sumOfTerms } from '../sql/expressions/operators.js';
import { col, lit, when } from '../sql/functions/general.js';
import { exp, negate } from '../sql/functions/math.js';
import { array } from '../sql/functions/nested.js';
import { logisticLoss, type LinearPoint } from './blocks.js';
import { minimize, type Objective } from './lbfgs.js';
import { checkCalls, checkModelCalls } from './arguments.js';
import { columnName, parameters } from './parameters.js';
import { featuresOf, withBlocks, type Blocks, type Statistics } from './training-data.js';
import { loadModel, Transformer, type Estimator, type Stored } from './transformer.js';
import { elementsOf, FEATURES_MAX, labelOf, weightOf } from './vectors.js';

export interface LogisticRegressionParameters {
  /** The default is `features`. */
  featuresCol?: string;
  /** It holds 0 and 1, or booleans. The default is `label`. */
  labelCol?: string;
  weightCol?: string;
  /** The default is 100. */
  maxIter?: number;
  /** Fitting ends once no element of the gradient, over standardised features, is larger. The default is 1e-8. */
  tol?: number;
  /** Half this, times the squared length of the coefficients, is added to the mean loss. The default is 0. */
  regParam?: number;
  /** The default is true. */
  fitIntercept?: boolean;
  /** Whether the penalty is on the coefficients of standardised features. The default is true. */
  standardization?: boolean;
  /** The prediction is 1 where the probability is above this. The default is 0.5. */
  threshold?: number;
}

export interface TrainingSummary {
  readonly rows: number;
  readonly totalIterations: number;
  /** The objective at the start, and after each iteration. */
  readonly objectiveHistory: readonly number[];
  /** False if `maxIter` ended the fitting, as it will for classes that can be told apart perfectly. */
  readonly converged: boolean;
}

const SHARED = { featuresCol: columnName.default('features'), threshold: z.number().min(0).max(1).default(0.5) };

const TRAINING = {
  ...SHARED,
  labelCol: columnName.default('label'),
  weightCol: columnName.optional(),
  maxIter: z.int().min(0).max(1_000_000).default(100),
  tol: z.number().min(0).default(1e-8),
  regParam: z.number().min(0).default(0),
  fitIntercept: z.boolean().default(true),
  standardization: z.boolean().default(true),
};

/** JSON has no infinity, so that is stored as text. */
const MODEL = {
  ...SHARED,
  coefficients: z.array(z.number()).max(FEATURES_MAX),
  intercept: z.union([z.number(), z.enum(['Infinity', '-Infinity']).transform(Number)]),
};

function storable(number: number): number | string {
  return Number.isFinite(number) ? number : String(number);
}

/** Binary logistic regression by L-BFGS. The rows are cached as typed blocks, and each evaluation is one job over them. */
export class LogisticRegression implements Estimator<LogisticRegressionModel> {
  private readonly parameters: Required<Omit<LogisticRegressionParameters, 'weightCol'>> & { weightCol?: string };

  constructor(given: LogisticRegressionParameters = {}, ...extra: never[]) {
    this.parameters = parameters('LogisticRegression', TRAINING, given, extra);
  }

  fit(data: DataFrame, options?: ActionOptions): Promise<LogisticRegressionModel> {
    const { labelCol, weightCol, featuresCol } = this.parameters;
    const columns = [labelOf(labelCol), weightOf(weightCol), featuresOf(featuresCol, 'LogisticRegression')] as const;
    return withBlocks(data, 'LogisticRegression.fit', columns, options, async (blocks) => {
      blocks.rdd.setName('Training blocks').persist(StorageLevel.MEMORY_AND_DISK);
      try {
        return await this.train(blocks, await blocks.statistics(featuresCol));
      } finally {
        blocks.rdd.unpersist();
      }
    });
  }

  /** The search is over standardised features, which makes it quick. Its last unknown is the intercept. */
  private async train(
    blocks: Blocks,
    { rows, weight, labelMean, means, deviations }: Statistics,
  ): Promise<LogisticRegressionModel> {
    const { featuresCol, threshold, maxIter, tol, regParam, fitIntercept, standardization } = this.parameters;
    const size = means.length;
    const scales = deviations.map((deviation) => (deviation > 0 ? 1 / deviation : 0));
    const center = fitIntercept ? means : new Float64Array(size);
    const linearAt = (point: Float64Array): LinearPoint => ({
      coefficients: scales.map((scale, i) => scale * point[i]),
      center,
      intercept: point[size],
    });

    const objective: Objective = async (point) => {
      const parts = await blocks.map<Float64Array, LinearPoint>('logistic loss', logisticLoss, linearAt(point));
      const mean = (at: number): number => parts.reduce((total, sums) => total + sums[at], 0) / weight;
      const pulls = scales.map((scale, i) => regParam * point[i] * (standardization ? 1 : scale * scale));
      return {
        value: pulls.reduce((total, pull, i) => total + (pull * point[i]) / 2, mean(size + 1)),
        gradient: point.map((_, i) => (i < size ? mean(i) * scales[i] + pulls[i] : fitIntercept ? mean(i) : 0)),
      };
    };

    const start = new Float64Array(size + 1);
    if (fitIntercept) start[size] = Math.log(labelMean / (1 - labelMean));
    // As in Spark, data of one class gives zero coefficients and an infinite intercept.
    const { point, history, converged } = Number.isFinite(start[size])
      ? await minimize(objective, start, maxIter, tol)
      : { point: start, history: [0], converged: true };
    const { coefficients } = linearAt(point);
    const intercept = coefficients.reduce((total, coefficient, i) => total - coefficient * center[i], point[size]);
    const summary = { rows, totalIterations: history.length - 1, objectiveHistory: history, converged };
    return new LogisticRegressionModel(
      { featuresCol, threshold, coefficients: [...coefficients], intercept: storable(intercept) },
      summary,
    );
  }
}

export class LogisticRegressionModel extends Transformer {
  /** In the units of the features. */
  readonly coefficients: readonly number[];
  readonly intercept: number;
  readonly threshold: number;
  /** Absent from a model that was loaded. */
  readonly summary: TrainingSummary | undefined;
  private readonly featuresCol: string;

  /** @internal */
  constructor(given: unknown, summary?: TrainingSummary) {
    super();
    this.summary = summary;
    const { coefficients, intercept, threshold, featuresCol } = parameters('LogisticRegressionModel', MODEL, given);
    this.coefficients = coefficients;
    this.intercept = intercept;
    this.threshold = threshold;
    this.featuresCol = featuresCol;
  }

  static load(path: string): Promise<LogisticRegressionModel> {
    return loadModel(path, 'LogisticRegressionModel', (saved) => new LogisticRegressionModel(saved));
  }

  /** Adds `rawPrediction` and `probability`, which have an element for each class, and `prediction`. */
  transform(data: DataFrame): DataFrame {
    const { coefficients, intercept, threshold } = this;
    const margin = call('margin', [column(this.featuresCol)], (vector) => {
      const elements = elementsOf(vector, coefficients.length, 'This LogisticRegressionModel');
      return sumOfTerms([
        doubleOf(intercept),
        ...elements.map((element, at) => arithmetic('*', element, doubleOf(coefficients[at]))),
      ]);
    });
    const [raw, probability] = [col('rawPrediction'), col('probability').getItem(1)];
    const chances = [0, 1].map((label) => lit(1).divide(exp(raw.getItem(1 - label)).plus(1)));
    return data
      .withColumn('rawPrediction', margin)
      .withColumn('rawPrediction', array(negate(raw), raw))
      .withColumn('probability', array(chances))
      .withColumn('prediction', when(probability.isNaN().not(), probability.gt(threshold).cast('double')));
  }

  /** The probability of class 1 for one vector, worked out here and now. */
  predictProbability(features: ArrayLike<number>): number {
    const { coefficients } = this;
    const isValid =
      features?.length === coefficients.length &&
      Array.from<unknown>(features).every((each) => typeof each === 'number');
    checkArgument(isValid, 'The features', `${coefficients.length} numbers`, features);
    return (
      1 /
      (1 +
        Math.exp(
          -coefficients.reduce((margin, coefficient, at) => margin + coefficient * features[at], this.intercept),
        ))
    );
  }

  /** @internal */
  stored(): Stored {
    const { featuresCol, threshold, coefficients } = this;
    return {
      type: 'LogisticRegressionModel',
      parameters: { featuresCol, threshold, coefficients, intercept: storable(this.intercept) },
    };
  }
}

checkCalls(LogisticRegression, 'fit');
checkModelCalls(LogisticRegressionModel);
setArities(LogisticRegressionModel.prototype, { predictProbability: [1, 1] });
