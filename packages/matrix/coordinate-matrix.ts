import { DRIVER_ONLY } from '../core/closures/format.js';
import { sum } from '../core/collections.js';
import type { BaseContext, Paths } from '../core/context.js';
import type { JobScope } from '../core/driver/jobs.js';
import { FiresteelError } from '../core/errors.js';
import { checkArgument, checkConstruction } from '../core/rdd/arguments.js';
import { guardMethods } from '../core/rdd/calls.js';
import { RDD } from '../core/rdd/rdd.js';
import { save } from '../core/rdd/saving.js';
import type { ActionOptions, TextSaveOptions } from '../core/rdd/types.js';
import { compute } from '../library/compute.js';
import { BlockMatrix, operandOf } from './block-matrix.js';
import { isStored } from './dense/stored.js';
import { listFiles } from './files.js';
import { asFactor, type MatrixLike } from './local.js';
import { BLOCK_OPTIONS, checkOptions, type BlockOptions } from './options.js';
import { checkInnerSizes, checkLocalEntries, formatSize, type Size } from './shape.js';
import { COORDINATE_MAKERS, COORDINATE_SIGNATURES } from './signatures.js';
import { toBlocks } from './sparse/blocks.js';
import { compress, type Csr } from './sparse/csr.js';
import type { Entries, MatrixEntry, Sparse } from './sparse/entries.js';
import { countEntries, listEntries, listLines, swapIndices } from './sparse/listing.js';
import { formatHeading } from './sparse/matrix-market.js';
import { timesDense, timesVector } from './sparse/products.js';
import { READ_OPTIONS, readText, type MatrixReadOptions } from './sparse/read.js';
import { fromEntries } from './sparse/survey.js';

/** A sparse matrix. Entries that are given for the same place add up. */
export class CoordinateMatrix {
  readonly context: BaseContext;
  readonly numRows: number;
  readonly numCols: number;
  private compressed: RDD<Csr> | undefined;
  private transposed: CoordinateMatrix | undefined;

  private constructor(private readonly sparse: Sparse) {
    checkConstruction(sparse?.chunks !== undefined, 'CoordinateMatrix', 'Use CoordinateMatrix.fromEntries or read.');
    this.context = sparse.chunks.context;
    this.numRows = sparse.numRows;
    this.numCols = sparse.numCols;
  }

  /** Matrix Market, or lines of `row col value` with indices from 0. It reads and checks the whole input at once. */
  static async read(sc: BaseContext, paths: Paths, options: MatrixReadOptions = {}): Promise<CoordinateMatrix> {
    checkOptions('read', options, READ_OPTIONS);
    const scope = sc.engine.scope('read', options);
    const files = listFiles(sc, paths);
    if (await isStored(files[0])) {
      throw new FiresteelError(
        `${files[0].path} is an object file, not text. If a BlockMatrix saved it, use BlockMatrix.read and toCoordinateMatrix().`,
      );
    }
    return new CoordinateMatrix(await readText(sc, files, scope, options));
  }

  /** It computes and checks the entries at once. A side that is not given is the largest index plus one. */
  static async fromEntries(
    entries: RDD<MatrixEntry> | RDD<number[]>,
    options: Partial<Size> & ActionOptions = {},
  ): Promise<CoordinateMatrix> {
    checkArgument(entries instanceof RDD, 'The entries', 'an RDD, such as sc.parallelize makes', entries);
    checkOptions('fromEntries', options, ['numRows', 'numCols', 'signal']);
    const scope = entries.engine.scope('fromEntries', options);
    return new CoordinateMatrix(await fromEntries(entries as RDD<MatrixEntry>, options, scope));
  }

  /** @internal */
  static of(sparse: Sparse): CoordinateMatrix {
    return new CoordinateMatrix(sparse);
  }

  /** By row and then by column, one for each place that was given a value. */
  get entries(): RDD<MatrixEntry> {
    return compute(this.context, 'entries', listEntries, { parents: [this.rows()] });
  }

  /** This matrix times `x`, with a value for every row. The first call sorts and caches the rows for the later ones. */
  async multiplyVector(x: ArrayLike<number>, options?: ActionOptions): Promise<Float64Array> {
    checkLocalEntries(this.numRows, `A vector from a ${formatSize(this)} matrix`);
    return timesVector(
      this.rows(),
      this.numRows,
      asFactor(x, this),
      this.context.engine.scope('multiplyVector', options),
    );
  }

  /** This matrix times a dense one, which is broadcast. */
  multiply(dense: BlockMatrix | MatrixLike): BlockMatrix {
    checkArgument(!(dense instanceof CoordinateMatrix), 'The other matrix', 'dense: use toBlockMatrix()', 'sparse');
    const other = dense instanceof BlockMatrix ? dense : BlockMatrix.fromLocal(this.context, dense);
    checkInnerSizes(this, other);
    return BlockMatrix.of(timesDense(this.rows(), this.numRows, operandOf(this.context, other).placed()));
  }

  /** Every call gives the same object, so that a loop finds its rows cached. */
  transpose(): CoordinateMatrix {
    if (!this.transposed) {
      const { chunks, numRows, numCols, count } = this.sparse;
      const swapped = compute<Entries>(this.context, 'transpose', swapIndices, { parents: [chunks] });
      this.transposed = new CoordinateMatrix({ chunks: swapped, numRows: numCols, numCols: numRows, count });
      this.transposed.transposed = this;
    }
    return this.transposed;
  }

  /** Blocks without entries are left out. */
  toBlockMatrix(options: BlockOptions = {}): BlockMatrix {
    checkOptions('toBlockMatrix', options, BLOCK_OPTIONS);
    return BlockMatrix.of(toBlocks(this.sparse, options));
  }

  /** Writes a folder that `read` opens. Its parts, one after another, make a Matrix Market file. */
  async save(path: string, options?: TextSaveOptions): Promise<void> {
    const { engine } = this.context;
    const scope = engine.scope('save', options);
    const args = formatHeading(this, await this.count(scope));
    const { node } = compute(this.context, 'save', listLines, { parents: [this.rows()], args });
    await save(engine, node, 'text', path, scope, options);
  }

  /** Frees the cached rows. The next use sorts them again. */
  unpersist(): this {
    this.compressed?.unpersist();
    return this;
  }

  /** @internal */
  get [DRIVER_ONLY](): [string, string] {
    return ['a CoordinateMatrix', 'Copy the numbers that the function needs into consts.'];
  }

  private rows(): RDD<Csr> {
    return (this.compressed ??= compress(this.sparse)).persist('MEMORY_AND_DISK');
  }

  private async count(scope: JobScope): Promise<number> {
    const { node } = compute(this.context, 'count', countEntries, { parents: [this.rows()] });
    return sum(await this.context.engine.collect<number>(node, scope));
  }
}

guardMethods(CoordinateMatrix, COORDINATE_MAKERS);
guardMethods(CoordinateMatrix.prototype, COORDINATE_SIGNATURES, ({ context }) => context.engine);
