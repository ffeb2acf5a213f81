import * as z from 'zod';
import { FiresteelError } from '../core/errors.js';
import { call, column } from '../sql/api/column-builders.js';
import type { Column } from '../sql/api/column.js';
import type { DataFrame } from '../sql/api/dataframe.js';
import type { Call, Expression } from '../sql/expressions/expression.js';
import { doubleOf } from '../sql/expressions/literals.js';
import { arrayOf } from '../sql/expressions/nested.js';
import { firstNotNull, isNan, isNull, junction, negation } from '../sql/expressions/operators.js';
import { checkModelCalls } from './arguments.js';
import { columnName, parameters } from './parameters.js';
import { loadModel, Transformer, type Stored } from './transformer.js';
import { asDouble, checked, checkSize, elementsOf } from './vectors.js';

export interface VectorAssemblerParameters {
  /** Columns of numbers, booleans or vectors. */
  inputCols: readonly string[];
  /** The default is `features`. */
  outputCol?: string;
  /** For null and NaN: fail, which is the default, drop the row, or pass on NaN. */
  handleInvalid?: 'error' | 'skip' | 'keep';
  /** The lengths of those vectors that the query did not itself put together, such as one read from a file. */
  sizes?: Readonly<Record<string, number>>;
}

const NAME = 'VectorAssembler';

const SHAPE = {
  inputCols: z.array(columnName).min(1),
  outputCol: columnName.default('features'),
  handleInvalid: z.enum(['error', 'skip', 'keep']).default('error'),
  sizes: z.record(z.string(), z.int().min(0)).default({}),
};

/** Joins columns into one vector. */
export class VectorAssembler extends Transformer {
  private readonly parameters: Required<VectorAssemblerParameters>;

  constructor(given: VectorAssemblerParameters, ...extra: never[]) {
    super();
    this.parameters = parameters(NAME, SHAPE, given, extra);
  }

  static load(path: string): Promise<VectorAssembler> {
    return loadModel(path, NAME, (saved) => new VectorAssembler(saved as VectorAssemblerParameters));
  }

  transform(data: DataFrame): DataFrame {
    const { outputCol, handleInvalid } = this.parameters;
    const isValid = (element: Expression): Expression => negation(junction('OR', [isNull(element), isNan(element)]));
    const kept =
      handleInvalid === 'skip' ? data.filter(this.overElements(isValid, (all) => junction('AND', all))) : data;
    const settle = (element: Expression, name: string): Expression => {
      if (handleInvalid === 'skip') return element;
      const remedy = `"${name}" cannot go into a vector. Fill it, or pass { handleInvalid: 'skip' }: it is `;
      const settled =
        handleInvalid === 'keep'
          ? firstNotNull([element, doubleOf(NaN)])
          : checked(element, (x) => `NOT isnan(${x})`, remedy);
      // The pair loop runs only where no value is missing.
      return handleInvalid === 'keep' ? settled : { ...(settled as Call), loop: { code: (x) => x, bound: (x) => x } };
    };
    return kept.withColumn(outputCol, this.overElements(settle, arrayOf));
  }

  /** @internal */
  stored(): Stored {
    return { type: NAME, parameters: this.parameters };
  }

  private overElements(
    each: (element: Expression, name: string) => Expression,
    join: (all: Expression[]) => Expression,
  ): Column {
    const { inputCols, sizes } = this.parameters;
    return call(NAME, inputCols.map(column), (...inputs) => {
      const all = inputs.flatMap((input, index) => {
        const name = inputCols[index];
        if (input.type.kind !== 'array') return each(asDouble(input, NAME), name);
        const size = input.type.length ?? (Object.hasOwn(sizes, name) ? sizes[name] : undefined);
        if (size === undefined)
          throw new FiresteelError(
            `The length of the vectors in "${name}" is not known. Give it in the sizes of ${NAME}.`,
          );
        return elementsOf(input, checkSize(size, `"${name}"`), NAME).map((element) => each(element, name));
      });
      checkSize(all.length, 'The vector');
      return join(all);
    });
  }
}

checkModelCalls(VectorAssembler);
