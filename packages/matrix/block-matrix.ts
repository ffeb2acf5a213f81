import { DRIVER_ONLY } from '../core/closures/format.js';
import type { BaseContext, Paths } from '../core/context.js';
import type { JobScope } from '../core/driver/jobs.js';
import { FiresteelError } from '../core/errors.js';
import type { StorageLevel } from '../core/plan/operators.js';
import { checkArgument, checkConstruction } from '../core/rdd/arguments.js';
import { guardMethods } from '../core/rdd/calls.js';
import { RDD } from '../core/rdd/rdd.js';
import type { ActionOptions, SaveOptions } from '../core/rdd/types.js';
import { compute } from '../library/compute.js';
import { CoordinateMatrix } from './coordinate-matrix.js';
import { checkBlocks } from './dense/block-routines.js';
import { explain } from './dense/explain.js';
import { Expression, type Operation } from './dense/expression.js';
import type { MatrixBlock } from './dense/grid.js';
import { fromLocal, toLocal } from './dense/local-blocks.js';
import { place, type Placed } from './dense/placed.js';
import { STRATEGIES, type MultiplyOptions, type Strategy } from './dense/planner.js';
import { random, type RandomOptions } from './dense/random.js';
import type { Axis, Factor } from './dense/reductions.js';
import { hasShortcut, totalOf, vectorOf } from './dense/shortcuts.js';
import { isStored, load, store } from './dense/stored.js';
import { listFiles } from './files.js';
import { ARRAY_ENTRIES_MAX } from './limits.js';
import { asFactor, asLocal, rowOf, type LocalMatrix, type MatrixLike } from './local.js';
import { BLOCK_OPTIONS, checkOptions, type BlockOptions } from './options.js';
import {
  checkAskedSize,
  checkInnerSizes,
  checkLocalEntries,
  colBlocks,
  formatBlockSize,
  formatCount,
  formatSize,
  productShape,
  rowBlocks,
  shapeOf,
  transposedShape,
  type BlockSize,
  type Shape,
  type Size,
} from './shape.js';
import { BLOCK_MAKERS, BLOCK_SIGNATURES } from './signatures.js';
import { fromBlocks, toBlocks } from './sparse/blocks.js';
import { READ_OPTIONS, readText, type MatrixReadOptions } from './sparse/read.js';

/**
 * A dense matrix, cut into blocks. Operations are lazy: nothing runs before a method that returns a promise, or an
 * action on `blocks`. A missing block counts as zeros.
 */
export class BlockMatrix {
  readonly numRows: number;
  readonly numCols: number;
  readonly rowsPerBlock: number;
  readonly colsPerBlock: number;
  readonly numRowBlocks: number;
  readonly numColBlocks: number;

  private constructor(
    readonly context: BaseContext,
    /** @internal */ readonly expression: Expression,
  ) {
    checkConstruction(
      expression instanceof Expression,
      'BlockMatrix',
      'Use BlockMatrix.fromLocal, fromBlocks or read.',
    );
    const { shape } = expression;
    this.numRows = shape.numRows;
    this.numCols = shape.numCols;
    this.rowsPerBlock = shape.rowsPerBlock;
    this.colsPerBlock = shape.colsPerBlock;
    this.numRowBlocks = rowBlocks(shape);
    this.numColBlocks = colBlocks(shape);
  }

  /** Uniform entries. A seed and a size give one matrix, whatever the blocks and however often a task is retried. */
  static random(sc: BaseContext, numRows: number, numCols: number, options: RandomOptions = {}): BlockMatrix {
    return BlockMatrix.of(random(sc, { numRows, numCols }, options));
  }

  /** The matrix as it is now. */
  static fromLocal(sc: BaseContext, matrix: MatrixLike, options: BlockOptions = {}): BlockMatrix {
    checkOptions('fromLocal', options, BLOCK_OPTIONS);
    return BlockMatrix.of(fromLocal(sc, asLocal(matrix), options));
  }

  /** Blocks of your own. Tasks check the index and the size of each; repeated ones add up. */
  static fromBlocks(blocks: RDD<MatrixBlock>, layout: Size & { blockSize?: BlockSize }): BlockMatrix {
    checkArgument(blocks instanceof RDD, 'The blocks', 'an RDD', blocks);
    checkOptions('fromBlocks', layout, ['numRows', 'numCols', 'blockSize']);
    const shape = shapeOf(layout, layout.blockSize);
    const checked = compute<MatrixBlock, Shape>(blocks.context, 'fromBlocks', checkBlocks, {
      parents: [blocks],
      args: shape,
    });
    return BlockMatrix.of(place('fromBlocks', checked, shape));
  }

  /** A folder that `save` wrote, which keeps its own blocks, or text that `CoordinateMatrix.read` takes. */
  static async read(
    sc: BaseContext,
    paths: Paths,
    options: MatrixReadOptions & BlockOptions = {},
  ): Promise<BlockMatrix> {
    checkOptions('read', options, [...READ_OPTIONS, ...BLOCK_OPTIONS]);
    const scope = sc.engine.scope('read', options);
    const files = listFiles(sc, paths);
    if (!(await isStored(files[0])))
      return BlockMatrix.of(toBlocks(await readText(sc, files, scope, options), options));
    const saved = await load(sc, files);
    checkAskedSize(saved.shape, options, String(paths));
    return BlockMatrix.of(saved);
  }

  /** @internal */
  static of(matrix: Placed): BlockMatrix {
    return new BlockMatrix(matrix.rdd.context, new Expression(matrix.shape, { kind: 'source', matrix }));
  }

  /** Its blocks, in no promised order. An action on them computes every product in full. */
  get blocks(): RDD<MatrixBlock> {
    return this.expression.placed().rdd;
  }

  /** The strategy that computes this matrix, if it is a product. */
  get strategy(): Strategy | undefined {
    return this.expression.placed().plan?.strategy;
  }

  add(other: BlockMatrix): BlockMatrix {
    return this.combine('add', other, 1);
  }

  subtract(other: BlockMatrix): BlockMatrix {
    return this.combine('subtract', other, -1);
  }

  scale(factor: number): BlockMatrix {
    checkArgument(typeof factor === 'number', 'The factor', 'a number', factor);
    return this.derive(this.expression.shape, { kind: 'scale', factor });
  }

  transpose(): BlockMatrix {
    return this.derive(transposedShape(this.expression.shape), { kind: 'transpose' });
  }

  /** The matrix product. A chain of them is computed in its cheapest order. */
  multiply(other: BlockMatrix, options: MultiplyOptions = {}): BlockMatrix {
    checkOptions('multiply', options, ['strategy', 'partitions']);
    const { strategy = 'auto', partitions } = options;
    const strategies = ['auto', ...STRATEGIES];
    checkArgument(strategies.includes(strategy), 'The strategy', `one of ${strategies.join(', ')}`, strategy);
    const [left, right] = [this.expression.shape, operandOf(this.context, other).shape];
    checkInnerSizes(left, right);
    if (!cutAlike(left.numCols, left.colsPerBlock, right.rowsPerBlock)) throw unlikeBlocks('multiply', left, right);
    return this.derive(productShape(left, right), { kind: 'multiply', options: { strategy, partitions } }, other);
  }

  /** The sum of all entries. That of a product is found without computing the product. */
  async sum(options?: ActionOptions): Promise<number> {
    return totalOf(this.expression, this.scope('sum', options));
  }

  async rowSums(options?: ActionOptions): Promise<Float64Array> {
    return this.vector('rows', undefined, this.scope('rowSums', options));
  }

  async colSums(options?: ActionOptions): Promise<Float64Array> {
    return this.vector('cols', undefined, this.scope('colSums', options));
  }

  /** This matrix times `x`. A product is not computed for it: its factors are applied in turn. */
  async multiplyVector(x: ArrayLike<number>, options?: ActionOptions): Promise<Float64Array> {
    return this.vector('rows', asFactor(x, this).slice(), this.scope('multiplyVector', options));
  }

  async toLocalMatrix(options?: ActionOptions): Promise<LocalMatrix> {
    return toLocal(this.expression.placed(), this.scope('toLocalMatrix', options));
  }

  /** Its rows as plain arrays, for a small matrix. */
  async toArrays(options?: ActionOptions): Promise<number[][]> {
    if (this.numRows * Math.max(1, this.numCols) > ARRAY_ENTRIES_MAX) {
      throw new FiresteelError(
        `A ${formatSize(this)} matrix is too large for toArrays, whose limit is ${formatCount(ARRAY_ENTRIES_MAX)} entries. Use toLocalMatrix.`,
      );
    }
    const matrix = await toLocal(this.expression.placed(), this.scope('toArrays', options));
    return Array.from({ length: matrix.numRows }, (_, row) => Array.from(rowOf(matrix, row)));
  }

  /** The entries that are not zero. */
  toCoordinateMatrix(): CoordinateMatrix {
    return CoordinateMatrix.of(fromBlocks(this.expression.placed()));
  }

  /** Writes a folder that `read` opens, with every bit as it is. */
  async save(path: string, options?: SaveOptions): Promise<void> {
    await store(this.expression.placed(), path, this.scope('save', options), options);
  }

  /** Keeps the blocks once they have been computed: in memory, and on disk where they do not fit. */
  cache(): this {
    return this.persist('MEMORY_AND_DISK');
  }

  persist(level: StorageLevel = 'MEMORY_AND_DISK'): this {
    this.blocks.persist(level);
    return this;
  }

  unpersist(): this {
    this.blocks.unpersist();
    return this;
  }

  /** How the blocks will be computed, and why each product has its strategy. It runs nothing. */
  explain(): string {
    const lines = explain(this.expression.placed());
    if (hasShortcut(this.expression))
      lines.push('sum, rowSums, colSums and multiplyVector skip the product, and pass over each factor instead.');
    return lines.join('\n');
  }

  /** @internal */
  get [DRIVER_ONLY](): [string, string] {
    return ['a BlockMatrix', 'Copy the numbers that the function needs into consts, or broadcast toLocalMatrix().'];
  }

  private combine(verb: string, other: BlockMatrix, sign: 1 | -1): BlockMatrix {
    const [left, right] = [this.expression.shape, operandOf(this.context, other).shape];
    if (left.numRows !== right.numRows || left.numCols !== right.numCols)
      throw new FiresteelError(
        `Cannot ${verb} matrices of ${formatSize(left)} and ${formatSize(right)}: the sizes differ.`,
      );
    const isAlike =
      cutAlike(left.numRows, left.rowsPerBlock, right.rowsPerBlock) &&
      cutAlike(left.numCols, left.colsPerBlock, right.colsPerBlock);
    if (!isAlike) throw unlikeBlocks(verb, left, right);
    return this.derive(left, { kind: 'add', sign }, other);
  }

  private derive(shape: Shape, operation: Operation, ...others: BlockMatrix[]): BlockMatrix {
    const operands = [this, ...others].map(({ expression }) => expression);
    return new BlockMatrix(this.context, new Expression(shape, operation, operands));
  }

  private vector(axis: Axis, x: Factor, scope: JobScope): Promise<Float64Array> {
    checkLocalEntries(axis === 'rows' ? this.numRows : this.numCols, `A vector from a ${formatSize(this)} matrix`);
    return vectorOf(this.expression, axis, x, scope);
  }

  private scope(action: string, options?: ActionOptions): JobScope {
    return this.context.engine.scope(action, options);
  }
}

guardMethods(BlockMatrix, BLOCK_MAKERS);
guardMethods(BlockMatrix.prototype, BLOCK_SIGNATURES, ({ context }) => context.engine);

/** @internal */
export function operandOf(sc: BaseContext, other: BlockMatrix): Expression {
  checkArgument(other instanceof BlockMatrix, 'The other matrix', 'a BlockMatrix', other);
  if (other.context === sc) return other.expression;
  throw new FiresteelError('These matrices belong to different contexts. Make them with one.');
}

function cutAlike(length: number, a: number, b: number): boolean {
  return Math.min(length, a) === Math.min(length, b);
}

function unlikeBlocks(verb: string, left: Shape, right: Shape): Error {
  return new FiresteelError(
    `Cannot ${verb} a ${formatSize(left)} matrix in blocks of ${formatBlockSize(left)} and a ${formatSize(right)} one in ` +
      `blocks of ${formatBlockSize(right)}. Give both one blockSize; toCoordinateMatrix().toBlockMatrix() changes it.`,
  );
}
