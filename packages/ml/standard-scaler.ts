import * as z from 'zod';
import { checkArgument } from '../core/rdd/arguments.js';
import type { ActionOptions } from '../core/rdd/types.js';
import { call, column } from '../sql/api/column-builders.js';
import type { DataFrame } from '../sql/api/dataframe.js';
import type { Expression } from '../sql/expressions/expression.js';
import { doubleOf } from '../sql/expressions/literals.js';
import { arrayOf } from '../sql/expressions/nested.js';
import { arithmetic } from '../sql/expressions/operators.js';
import { checkCalls, checkModelCalls } from './arguments.js';
import { columnName, parameters } from './parameters.js';
import { featuresOf, withBlocks } from './training-data.js';
import { loadModel, Transformer, type Estimator, type Stored } from './transformer.js';
import { elementsOf, FEATURES_MAX, weightOf } from './vectors.js';

export interface StandardScalerParameters {
  /** A column of vectors. */
  inputCol: string;
  outputCol: string;
  /** Subtract each element's mean. The default is false. */
  withMean?: boolean;
  /** Divide each element by its sample standard deviation. A constant one becomes 0. The default is true. */
  withStd?: boolean;
}

const SHAPE = {
  inputCol: columnName,
  outputCol: columnName,
  withMean: z.boolean().default(false),
  withStd: z.boolean().default(true),
};

export class StandardScaler implements Estimator<StandardScalerModel> {
  private readonly parameters: Required<StandardScalerParameters>;

  constructor(given: StandardScalerParameters, ...extra: never[]) {
    this.parameters = parameters('StandardScaler', SHAPE, given, extra);
  }

  fit(data: DataFrame, options?: ActionOptions): Promise<StandardScalerModel> {
    const { inputCol } = this.parameters;
    const one = weightOf(undefined);
    return withBlocks(
      data,
      'StandardScaler.fit',
      [one, one, featuresOf(inputCol, 'StandardScaler')],
      options,
      async (blocks) => {
        const { means, deviations } = await blocks.statistics(inputCol);
        return new StandardScalerModel({ ...this.parameters, mean: [...means], std: [...deviations] });
      },
    );
  }
}

export class StandardScalerModel extends Transformer {
  private readonly parameters: Required<StandardScalerParameters> & { mean: readonly number[]; std: readonly number[] };

  /** @internal */
  constructor(given: unknown) {
    super();
    const numbers = z.array(z.number()).max(FEATURES_MAX);
    this.parameters = parameters('StandardScalerModel', { ...SHAPE, mean: numbers, std: numbers }, given);
    checkArgument(this.std.length === this.mean.length, 'std', 'as long as mean', this.std);
  }

  static load(path: string): Promise<StandardScalerModel> {
    return loadModel(path, 'StandardScalerModel', (saved) => new StandardScalerModel(saved));
  }

  get mean(): readonly number[] {
    return this.parameters.mean;
  }

  get std(): readonly number[] {
    return this.parameters.std;
  }

  transform(data: DataFrame): DataFrame {
    const { inputCol, outputCol, withMean, withStd, mean, std } = this.parameters;
    const scaled = (element: Expression, at: number): Expression => {
      const centered = withMean ? arithmetic('-', element, doubleOf(mean[at])) : element;
      return withStd ? arithmetic('*', centered, doubleOf(std[at] === 0 ? 0 : 1 / std[at])) : centered;
    };
    const scale = (vector: Expression): Expression =>
      arrayOf(elementsOf(vector, mean.length, 'This StandardScalerModel').map(scaled));
    return data.withColumn(outputCol, call('scale', [column(inputCol)], scale));
  }

  /** @internal */
  stored(): Stored {
    return { type: 'StandardScalerModel', parameters: this.parameters };
  }
}

checkCalls(StandardScaler, 'fit');
checkModelCalls(StandardScalerModel);
