import { DRIVER_ONLY } from '../../core/closures/format.js';
import { BaseContext } from '../../core/context.js';
import { FiresteelError } from '../../core/errors.js';
import { checkArgument, checkOptionNames, checkPartitions } from '../../core/rdd/arguments.js';
import { RDD } from '../../core/rdd/rdd.js';
import { resolveSettings } from '../../core/settings/resolve.js';
import { sqlSettings } from '../../core/settings/sql.js';
import { estimateElements } from '../../core/values/size.js';
import { suggestion } from '../names.js';
import type { Environment } from '../physical/execution.js';
import { concludedFields, rangeOf, RowSource } from '../physical/sources.js';
import { Recipe } from '../plan/recipe.js';
import { FieldFinder, isRecord } from '../types/inference.js';
import { parseSchema, type Schema } from '../types/parse.js';
import { setArities } from './arguments.js';
import { DataFrame } from './dataframe.js';
import { DataFrameReader } from './reader.js';

/** Local rows get a partition for each this many, up to the number of cores. */
const ROWS_PER_PARTITION = 10_000;

export interface SessionOptions {
  /** `spark.sql.*` settings for this session's DataFrames, over those of the context. */
  conf?: Readonly<Record<string, string | number | boolean>>;
}

/** Makes DataFrames. A session holds nothing but its settings, so a context may have any number of them. */
export class Session {
  /** @internal */
  readonly environment: Environment;

  constructor(
    readonly context: BaseContext,
    options: SessionOptions = {},
  ) {
    checkOptionNames('Session', options, ['conf']);
    const { conf = {} } = options;
    checkArgument(isRecord(conf), 'conf', 'an object of settings', conf);
    checkArgument(
      context instanceof BaseContext,
      'The argument of new Session',
      'a Context (did you await it?)',
      context,
    );
    const unknown = Object.keys(conf).find((key) => !Object.hasOwn(sqlSettings, key));
    if (unknown)
      throw new FiresteelError(`A session has no setting ${unknown}. ${suggestion(unknown, Object.keys(sqlSettings))}`);
    const { settings } = resolveSettings(
      Object.fromEntries(Object.entries(conf).map(([key, value]) => [key, String(value)])),
    );
    const own = Object.entries(settings).filter(([key]) => Object.hasOwn(conf, key));
    this.environment = { sc: context, settings: { ...context.engine.driver.settings, ...Object.fromEntries(own) } };
  }

  get read(): DataFrameReader {
    return new DataFrameReader(this);
  }

  /**
   * Rows are objects, arrays of values by position, or single values. `schema` gives their names and types, or just
   * their names. Without types, all rows are looked at first, which for an RDD takes a job.
   */
  createDataFrame(rows: RDD<unknown> | Iterable<unknown>, schema?: Schema | readonly string[]): DataFrame {
    const isNames = Array.isArray(schema) && schema.length > 0 && schema.every((name) => typeof name === 'string');
    const names = isNames ? schema : undefined;
    let fields = schema === undefined || isNames ? undefined : parseSchema(schema as Schema);
    let source: RowSource;
    if (rows instanceof RDD) {
      this.context.nodeOf(rows);
      source = new RowSource(rows, fields, { names });
    } else {
      checkArgument(
        typeof rows === 'object' && Symbol.iterator in Object(rows),
        'The rows',
        'an RDD, an array or another iterable',
        rows,
      );
      const all = [...rows];
      if (!fields) {
        const finder = new FieldFinder();
        for (const row of all) finder.addRow(row);
        fields = concludedFields(finder, names);
      }
      const partitions = Math.min(this.context.defaultParallelism, Math.ceil((all.length + 1) / ROWS_PER_PARTITION));
      source = new RowSource(this.context.parallelize(all as object[], partitions), fields, {
        bytes: estimateElements(all),
      });
    }
    return new DataFrame(this, new Recipe('createDataFrame', [], (_, analysis) => source.resolve(analysis)));
  }

  /** A column `id` of the whole numbers from `start` up to `end`, or with one argument from 0 up to that. */
  range(start: number, end?: number, step = 1, numPartitions: number = this.context.defaultParallelism): DataFrame {
    const [from, to] = end === undefined ? [0, start] : [start, end];
    const isValid = [from, to, step, to - from].every(Number.isSafeInteger) && step !== 0;
    checkArgument(isValid, 'The start, end and step of a range', 'whole numbers below 2^53, with a step other than 0', [
      from,
      to,
      step,
    ]);
    checkPartitions(numPartitions);
    return new DataFrame(this, new Recipe('range', [], () => rangeOf(from, to, step, numPartitions)));
  }

  /** @internal */
  get [DRIVER_ONLY](): [string, string] {
    return ['a Session', 'Only the driver can make DataFrames.'];
  }
}

setArities(Session.prototype, { createDataFrame: [1, 2], range: [1, 4] });
