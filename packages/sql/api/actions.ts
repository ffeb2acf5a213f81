import { DRIVER_ONLY } from '../../core/closures/format.js';
import { FiresteelError } from '../../core/errors.js';
import { StorageLevel } from '../../core/plan/operators.js';
import { checkArgument, checkInteger } from '../../core/rdd/arguments.js';
import type { RDD } from '../../core/rdd/rdd.js';
import type { ActionOptions } from '../../core/rdd/types.js';
import { countOf } from '../expressions/aggregates.js';
import { makeCall, toSql, type Attribute, type Expression } from '../expressions/expression.js';
import { toTextSql } from '../expressions/to-text.js';
import { checkNamesDiffer } from '../files/output-formats.js';
import { Query, type Environment } from '../physical/execution.js';
import { toRows } from '../physical/fragment.js';
import { Kept } from '../physical/kept.js';
import { fieldsOf, type Recipe, type Relation } from '../plan/recipe.js';
import { aggregate } from '../plan/grouping.js';
import { project, withPlan } from '../plan/relations.js';
import { isFloating, STRING, typeName, type Field } from '../types/data-type.js';
import type { SchemaField } from '../types/parse.js';
import { checkActionOptions, each, flagOf, setArities } from './arguments.js';
import { formatFloat, formatSchema, formatTable } from './printing.js';
import type { Session } from './session.js';
import { DataFrameWriter } from './writer.js';

/** A long is a number where that is exact, and a bigint otherwise. A decimal is a string of its digits. */
export type Value = null | boolean | number | bigint | string | Date | Uint8Array | Value[] | Map<Value, Value> | Row;

export interface Row {
  [column: string]: Value;
}

export interface ShowOptions extends ActionOptions {
  /** The most characters of a cell. The default is 20, and false lifts the limit. */
  truncate?: number | false;
}

export interface ExplainOptions extends ActionOptions {
  /** Runs the query's shuffles, to show the final plan too. */
  run?: boolean;
}

const EXPLAIN_MODES = ['simple', 'extended', 'codegen', 'cost', 'formatted'];

/** What a DataFrame is, and all that runs one. `DataFrame` adds the transformations. */
export abstract class DataFrameActions {
  /** The plans of the latest action. */
  private lastRun: string | undefined;

  /** @internal */
  constructor(
    readonly session: Session,
    /** @internal */ readonly recipe: Recipe<Kept>,
  ) {}

  /** Writes the rows as files. */
  get write(): DataFrameWriter {
    return new DataFrameWriter((action, options, work) => this.run(action, { signal: options?.signal }, work));
  }

  /** The files that it would read. They are not opened. */
  inputFiles(): string[] {
    return [...new Set(this.recipe.files())];
  }

  /** It is async because finding the types of text files takes a job. */
  async schema(options?: ActionOptions): Promise<SchemaField[]> {
    return (await this.fields('schema', options)).map(({ name, type }) => ({ name, type: typeName(type) }));
  }

  async columns(options?: ActionOptions): Promise<string[]> {
    return (await this.fields('columns', options)).map(({ name }) => name);
  }

  async printSchema(options?: ActionOptions): Promise<void> {
    console.log(formatSchema(await this.fields('printSchema', options)));
  }

  /** `T` is taken on trust. */
  collect<T = Row>(options?: ActionOptions): Promise<T[]> {
    return this.run('collect', options, collectRows<T>);
  }

  take<T = Row>(count: number, options?: ActionOptions): Promise<T[]> {
    return this.run('take', options, collectRows<T>, (input) => limited(input, count));
  }

  /** Rejects if there is no row. */
  async first<T = Row>(options?: ActionOptions): Promise<T> {
    const rows = await this.run('first', options, collectRows<T>, (input) => limited(input, 1));
    if (rows.length === 0) throw new FiresteelError('first() found no row. Use take(1), or check with isEmpty().');
    return rows[0];
  }

  async isEmpty(options?: ActionOptions): Promise<boolean> {
    return (await this.run('isEmpty', options, collectRows, (input) => limited(project(input, []), 1))).length === 0;
  }

  async count(options?: ActionOptions): Promise<number> {
    const counted = (input: Relation): Relation => aggregate(input, [], [{ name: 'count', expression: countOf() }]);
    return (await this.run('count', options, collectRows<{ count: number }>, counted))[0].count;
  }

  /** Prints the first rows as a table. As in Spark, the value of `truncate` may stand for the options. */
  async show(count = 20, options?: ShowOptions | boolean | number): Promise<void> {
    console.log(await this.showString(count, options));
  }

  async showString(count = 20, given: ShowOptions | boolean | number = {}): Promise<string> {
    const all =
      typeof given === 'boolean' || typeof given === 'number'
        ? { truncate: given === true ? undefined : given || false }
        : given;
    checkActionOptions('show', all, 'truncate');
    const { truncate = 20, ...options } = all as ShowOptions;
    checkInteger(count, 'The number of rows', 0);
    if (truncate !== false) checkInteger(truncate, 'truncate', 1);
    let floating: boolean[] = [];
    const asText = (input: Relation): Relation => {
      const { columns } = input.scope;
      floating = columns.map(({ attribute }) => isFloating(attribute.type));
      return project(
        limited(input, count + 1),
        columns.map(({ name, attribute }) => ({ name, expression: shown(attribute) })),
      );
    };
    const format = async (query: Query): Promise<string> => {
      const rows = await query.sc.engine.collect<(string | null)[]>((await rowsOf(query, true)).node, query.job);
      return formatTable(
        query.scope.columns.map(({ name }) => name),
        rows.map((row) => row.map((text, at) => (text !== null && floating[at] ? formatFloat(text) : text))),
        count,
        truncate,
      );
    };
    return this.run('show', options, format, asText);
  }

  /** Prints the plan. After an action on this DataFrame, it prints that action's initial and final plans. */
  async explain(options?: ExplainOptions): Promise<void> {
    console.log((await this.explainString(options)).trimEnd());
  }

  async explainString(given: ExplainOptions = {}): Promise<string> {
    // Spark's modes say how much to print, and there is only one form here.
    const all = [true, false, ...EXPLAIN_MODES].includes(given as string) ? {} : given;
    checkActionOptions('explain', all, 'run');
    const { run = false, ...options } = all;
    checkArgument(typeof run === 'boolean', 'run', 'true or false', run);
    if (run) await this.run('explain', options, (query) => query.plan());
    return this.lastRun ?? (await Query.start(this.environment, this.recipe, 'explain', options)).explain();
  }

  /** It is async because the shuffles run first: their sizes decide the number of partitions. */
  async toRDD<T = Row>(options?: ActionOptions): Promise<RDD<T>> {
    checkActionOptions('toRDD', options);
    return rowsOf(await Query.start(this.environment, this.recipe, 'toRDD', options), false);
  }

  /** Holds one partition at a time. */
  toLocalIterator<T = Row>(options?: ActionOptions): AsyncGenerator<T, void> {
    checkActionOptions('toLocalIterator', options);
    const start = (): Promise<RDD<T>> => this.toRDD<T>(options);
    return (async function* () {
      yield* (await start()).toLocalIterator(options);
    })();
  }

  /** Keeps the rows once an action has computed them, in memory and then on disk. */
  cache(): this {
    return this.persist();
  }

  persist(level: StorageLevel = StorageLevel.MEMORY_AND_DISK): this {
    checkArgument(
      typeof level === 'string' && Object.hasOwn(StorageLevel, level),
      'The storage level',
      `one of ${Object.keys(StorageLevel).join(', ')}`,
      level,
    );
    const current = this.recipe.standIn?.level ?? level;
    if (current !== level)
      throw new FiresteelError(
        `This DataFrame is already persisted as ${current}. Call unpersist() before changing that.`,
      );
    if (level !== 'NONE') this.recipe.standIn ??= new Kept(this.environment, level);
    return this;
  }

  /** `blocking` is Spark's, and makes no difference. */
  unpersist(blocking = false): this {
    flagOf('blocking', blocking);
    this.recipe.standIn?.release();
    this.recipe.standIn = undefined;
    return this;
  }

  /** @internal */
  get environment(): Environment {
    return this.session.environment;
  }

  /** @internal */
  get [DRIVER_ONLY](): [string, string] {
    return ['a DataFrame', 'DataFrames cannot be used inside a task: join with it, or collect and broadcast it.'];
  }

  /** Runs `work` on this DataFrame, or on what `reshape` makes of it. @internal */
  async run<T>(
    action: string,
    options: ActionOptions | undefined,
    work: (query: Query) => Promise<T>,
    reshape?: (input: Relation) => Relation,
  ): Promise<T> {
    checkActionOptions(action, options);
    const recipe = reshape ? this.recipe.finishedBy(action, reshape) : this.recipe;
    const query = await Query.start(this.environment, recipe, action, options);
    try {
      return await work(query);
    } finally {
      this.lastRun = query.text || this.lastRun;
      query.end();
    }
  }

  /** @internal */
  async fields(action: string, options?: ActionOptions): Promise<Field[]> {
    return fieldsOf(await this.analyze(action, options));
  }

  /** @internal */
  analyze(action: string, options?: ActionOptions): Promise<Relation> {
    checkActionOptions(action, options);
    return this.recipe.analyze(this.environment.sc.engine.scope(action, options));
  }
}

setArities(
  DataFrameActions.prototype,
  { ...each([0, 0], 'inputFiles', 'cache'), ...each([0, 1], 'toLocalIterator', 'persist', 'unpersist') },
  {
    ...each([0, 1], 'schema', 'columns', 'printSchema', 'collect', 'first', 'isEmpty', 'count', 'toRDD'),
    ...each([0, 1], 'explain', 'explainString'),
    ...each([0, 2], 'show', 'showString'),
    take: [1, 2],
  },
);

/** @internal */
export function limited(input: Relation, count: number): Relation {
  return withPlan(input, { kind: 'limit', child: input.plan, count: checkInteger(count, 'The number of rows', 0) });
}

async function rowsOf<T>(query: Query, asArrays: boolean): Promise<RDD<T>> {
  const { columns } = query.scope;
  if (!asArrays) checkNamesDiffer(columns);
  const fields = columns.map(({ name, attribute }) => ({ name, type: attribute.type }));
  return toRows(
    query,
    await query.plan(),
    fields,
    columns.map(({ attribute }) => toSql(attribute)),
    asArrays,
  );
}

async function collectRows<T>(query: Query): Promise<T[]> {
  return query.sc.engine.collect((await rowsOf(query, false)).node, query.job);
}

/**
 * Bytes need not be text, so those that are not are shown by their codes. A float is left for `formatFloat`, as
 * hundreds of casts to Spark's form would take seconds to plan.
 */
function shown(attribute: Attribute): Expression {
  const { type } = attribute;
  const plain = (x: string): string => `CAST(${x} AS VARCHAR)`;
  const sql = isFloating(type) ? plain : toTextSql(type, { nullText: 'NULL', bytes: plain });
  return type.kind === 'string' ? attribute : makeCall('shown', STRING, [attribute], sql);
}
