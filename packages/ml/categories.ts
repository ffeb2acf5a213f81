/** From text to the numbers of categories, and from those to vectors. */
import * as z from 'zod';
import { indices } from '../core/collections.js';
import { FiresteelError } from '../core/errors.js';
import { checkArgument } from '../core/rdd/arguments.js';
import type { ActionOptions } from '../core/rdd/types.js';
import { call, column } from '../sql/api/column-builders.js';
import type { Column } from '../sql/api/column.js';
import type { DataFrame } from '../sql/api/dataframe.js';
import { cast } from '../sql/expressions/casts.js';
import { makeCall, toSql, type Expression } from '../sql/expressions/expression.js';
import { doubleOf } from '../sql/expressions/literals.js';
import { arrayOf } from '../sql/expressions/nested.js';
import { compare } from '../sql/expressions/operators.js';
import { max } from '../sql/functions/aggregates.js';
import { col, desc } from '../sql/functions/general.js';
import { stringSql } from '../sql/sql-text.js';
import { arrayType, DOUBLE, isIntegral, isNumeric, STRING } from '../sql/types/data-type.js';
import { checkCalls, checkModelCalls } from './arguments.js';
import { columnName, parameters } from './parameters.js';
import { loadModel, Transformer, type Estimator, type Stored } from './transformer.js';
import { asDouble, checked, checkSize, FEATURES_MAX } from './vectors.js';

/** For null, or a value that fitting did not meet: fail, or put it in one more category. */
const handleInvalid = z.enum(['error', 'keep']).default('error');

const KEEP_REMEDY = "Pass { handleInvalid: 'keep' } to give such values a category of their own";

export interface StringIndexerParameters {
  inputCol: string;
  outputCol: string;
  /** For null, or a value that fitting did not meet: fail, which is the default, or give it the next index. */
  handleInvalid?: 'error' | 'keep';
}

const INDEXER = { inputCol: columnName, outputCol: columnName, handleInvalid };

/** Numbers a column's values from 0, the most frequent first, and equally frequent ones in order. */
export class StringIndexer implements Estimator<StringIndexerModel> {
  private readonly parameters: Required<StringIndexerParameters>;

  constructor(given: StringIndexerParameters, ...extra: never[]) {
    this.parameters = parameters('StringIndexer', INDEXER, given, extra);
  }

  async fit(data: DataFrame, options?: ActionOptions): Promise<StringIndexerModel> {
    const { inputCol } = this.parameters;
    const counts = data.groupBy(col(inputCol).cast('string').alias('label')).count().filter(col('label').isNotNull());
    const rows = await counts.orderBy(desc('count'), 'label').take<{ label: string }>(FEATURES_MAX + 1, options);
    if (rows.length > FEATURES_MAX)
      throw new FiresteelError(
        `"${inputCol}" has over ${FEATURES_MAX} values, which is the limit. Group the rare ones first.`,
      );
    return new StringIndexerModel({ ...this.parameters, labels: rows.map(({ label }) => label) });
  }
}

export class StringIndexerModel extends Transformer {
  private readonly parameters: Required<StringIndexerParameters> & { labels: readonly string[] };

  /** @internal */
  constructor(given: unknown) {
    super();
    this.parameters = parameters(
      'StringIndexerModel',
      { ...INDEXER, labels: z.array(z.string()).max(FEATURES_MAX) },
      given,
    );
  }

  static load(path: string): Promise<StringIndexerModel> {
    return loadModel(path, 'StringIndexerModel', (saved) => new StringIndexerModel(saved));
  }

  /** The values, by index. */
  get labels(): readonly string[] {
    return this.parameters.labels;
  }

  transform(data: DataFrame): DataFrame {
    const { inputCol, outputCol, handleInvalid: invalid, labels } = this.parameters;
    const index = call('index', [column(inputCol)], (given) => {
      const listed = makeCall(
        'labels',
        arrayType(STRING),
        [],
        () => `CAST([${labels.map(stringSql).join(', ')}] AS VARCHAR[])`,
      );
      // A saved model may spell its fractions otherwise than a cast does now, as 10000000.0 for 1.0E7.
      const isFraction = isNumeric(given.type) && !isIntegral(given.type);
      const spelled = toSql(isFraction ? cast(cast(listed, arrayType(given.type)), listed.type) : listed);
      const position = (x: string): string => `list_position(${spelled}, ${x})`;
      const text = cast(given, STRING);
      const remedy = `"${inputCol}" has a value that fitting did not meet. ${KEEP_REMEDY}: `;
      const known = invalid === 'keep' ? text : checked(text, (x) => `${position(x)} > 0`, remedy);
      const sql = (x: string): string => `CAST(coalesce(${position(x)} - 1, ${labels.length}) AS DOUBLE)`;
      return makeCall('index', DOUBLE, [known], sql, { categories: labels.length + Number(invalid === 'keep') });
    });
    return data.withColumn(outputCol, index);
  }

  /** @internal */
  stored(): Stored {
    return { type: 'StringIndexerModel', parameters: this.parameters };
  }
}

export interface OneHotEncoderParameters {
  /** Columns of whole numbers from 0 up. */
  inputCols: readonly string[];
  outputCols: readonly string[];
  /** The last category is all zeros, so that the elements do not always add up to 1. The default is true. */
  dropLast?: boolean;
  /** For null, or an index that fitting did not reach: fail, which is the default, or put it in one more category. */
  handleInvalid?: 'error' | 'keep';
}

const ENCODER = {
  inputCols: z.array(columnName).min(1),
  outputCols: z.array(columnName),
  dropLast: z.boolean().default(true),
  handleInvalid,
};

function checkPairs({ inputCols }: OneHotEncoderParameters, name: string, list: readonly unknown[]): void {
  checkArgument(list.length === inputCols.length, name, 'as many as the inputCols', list);
}

/**
 * Turns the index of a category into a vector with a 1 at that place. A column from a `StringIndexer` says how many
 * categories it has, and for any other its largest index does.
 */
export class OneHotEncoder implements Estimator<OneHotEncoderModel> {
  private readonly parameters: Required<OneHotEncoderParameters>;

  constructor(given: OneHotEncoderParameters, ...extra: never[]) {
    this.parameters = parameters('OneHotEncoder', ENCODER, given, extra);
    checkPairs(this.parameters, 'outputCols', this.parameters.outputCols);
  }

  async fit(data: DataFrame, options?: ActionOptions): Promise<OneHotEncoderModel> {
    const { inputCols } = this.parameters;
    const isIndex = (x: string): string => `${x} IS NULL OR (${x} >= 0 AND ${x} = floor(${x}) AND isfinite(${x}))`;
    const indexOf = (name: string): Column =>
      call('index', [column(name)], (x) =>
        checked(asDouble(x, 'OneHotEncoder'), isIndex, `"${name}" must hold whole numbers from 0 up, not `),
      );
    const { scope } = await data.analyze('OneHotEncoder.fit', options);
    const declared = inputCols.map((name) => scope.resolvePath(name).column?.attribute.categories);
    const greatest = inputCols.map((name, at) => max(indexOf(name)).alias(`_${at}`));
    const largest = declared.includes(undefined)
      ? await data.agg(greatest).first<Record<string, number | null>>(options)
      : {};
    const categorySizes = inputCols.map((name, at) =>
      checkSize(declared[at] ?? (largest[`_${at}`] ?? -1) + 1, `The vector for "${name}"`),
    );
    return new OneHotEncoderModel({ ...this.parameters, categorySizes });
  }
}

export class OneHotEncoderModel extends Transformer {
  private readonly parameters: Required<OneHotEncoderParameters> & { categorySizes: readonly number[] };

  /** @internal */
  constructor(given: unknown) {
    super();
    this.parameters = parameters(
      'OneHotEncoderModel',
      { ...ENCODER, categorySizes: z.array(z.int().min(0).max(FEATURES_MAX)) },
      given,
    );
    for (const list of ['outputCols', 'categorySizes'] as const)
      checkPairs(this.parameters, list, this.parameters[list]);
  }

  static load(path: string): Promise<OneHotEncoderModel> {
    return loadModel(path, 'OneHotEncoderModel', (saved) => new OneHotEncoderModel(saved));
  }

  /** The number of categories that fitting found in each column. */
  get categorySizes(): readonly number[] {
    return this.parameters.categorySizes;
  }

  transform(data: DataFrame): DataFrame {
    const { inputCols, outputCols, dropLast, handleInvalid: invalid, categorySizes } = this.parameters;
    const indexColumns = inputCols.map((name, at): [string, Column] => {
      const size = categorySizes[at];
      const isKnown = (x: string): string => `${x} >= 0 AND ${x} < ${size} AND ${x} = floor(${x})`;
      const settle = (x: Expression): Expression =>
        invalid === 'keep'
          ? makeCall('category', DOUBLE, [x], (sql) => `CASE WHEN ${isKnown(sql)} THEN ${sql} ELSE ${size} END`)
          : checked(x, isKnown, `"${name}" has an index that is not below ${size}. ${KEEP_REMEDY}: `);
      return [outputCols[at], call('category', [column(name)], (x) => settle(asDouble(x, 'OneHotEncoder')))];
    });
    const vectors = outputCols.map((name, at): [string, Column] => {
      const places = indices(Math.max(0, categorySizes[at] + Number(invalid === 'keep') - Number(dropLast)));
      const encode = (index: Expression): Expression =>
        arrayOf(places.map((place) => cast(compare('=', index, doubleOf(place)), DOUBLE)));
      return [name, call('oneHot', [column(name)], encode)];
    });
    // In two steps, so that an index is checked once and not for each element.
    return data.withColumns(Object.fromEntries(indexColumns)).withColumns(Object.fromEntries(vectors));
  }

  /** @internal */
  stored(): Stored {
    return { type: 'OneHotEncoderModel', parameters: this.parameters };
  }
}

checkCalls(StringIndexer, 'fit');
checkCalls(OneHotEncoder, 'fit');
checkModelCalls(StringIndexerModel);
checkModelCalls(OneHotEncoderModel);
