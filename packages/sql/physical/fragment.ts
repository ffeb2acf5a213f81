/** A fragment is the part of a query that one stage runs: a query for DuckDB in each of its tasks. */
import type { Position } from '../../core/closures/inspector.js';
import type { JobScope } from '../../core/driver/jobs.js';
import type { BaseContext } from '../../core/context.js';
import { indices } from '../../core/collections.js';
import type { RDD } from '../../core/rdd/rdd.js';
import type { Broadcast } from '../../core/rdd/shared-variables.js';
import type { Routine } from '../../executor/pipeline/routine.js';
import { compute } from '../../library/compute.js';
import type { Addressed } from '../../library/exchange.js';
import { castSql, shortened, toSql, type Attribute } from '../expressions/expression.js';
import { queryToPieces, queryToRows } from '../runtime/routines.js';
import { listSql } from '../sql-text.js';
import { inputName, type Broadcasts, type Piece, type TaskInput, type TaskQuery } from '../task-query.js';
import { widthOf, type Field } from '../types/data-type.js';

/** Which blocks of a hash shuffle each partition has: those from its start up to the next one's. */
export interface Layout {
  readonly blocks: number;
  readonly starts: readonly number[];
}

/** Rows with equal `keys` are in one partition. */
export interface Placement {
  readonly keys: readonly Attribute[];
  readonly layout: Layout;
}

/** A line of `explain`. */
export interface Description {
  readonly title: string;
  readonly children: readonly Description[];
}

export interface Fragment {
  /** Its query gives these, and maybe more. */
  readonly columns: readonly Attribute[];
  readonly partitions: number;
  readonly placements: readonly Placement[];
  readonly bytes: number;
  /** Whether `bytes` is more than a guess, so that the rows may be broadcast on its word. */
  readonly isSizeKnown: boolean;
  readonly isBroadcastWanted?: boolean;
  readonly description: Description;
  /** It is not called for a plan that is only explained, so this is the place to make RDDs. */
  readonly sql: (partition: number, task: TaskBuilder) => string;
  /** Pieces that are its rows already, for as long as it has this query and these columns. */
  readonly stored?: Pick<Fragment, 'sql' | 'columns'> & { readonly pieces: () => RDD<Addressed<Piece>> };
}

/** Who runs a fragment, and for which line of the user's program. */
export interface Runner {
  readonly sc: BaseContext;
  readonly job: JobScope & { readonly site?: Position };
}

/** Gathers what one task's query reads. */
export class TaskBuilder {
  readonly inputs: TaskInput[] = [];
  readonly reads: [RDD<unknown>, number][] = [];

  constructor(private readonly broadcasts: Broadcast<readonly Piece[]>[]) {}

  parent(rdd: RDD<unknown>, partition: number): number {
    const known = this.reads.findIndex((read) => read[0] === rdd && read[1] === partition);
    return known >= 0 ? known : this.reads.push([rdd, partition]) - 1;
  }

  broadcast(value: Broadcast<readonly Piece[]>): number {
    return this.broadcasts.includes(value) ? this.broadcasts.indexOf(value) : this.broadcasts.push(value) - 1;
  }

  /** Returns a query for the input, whose columns are `columns`, in order. */
  read(input: TaskInput, columns: readonly Attribute[]): string {
    return `FROM ${inputName(this.inputs.push(input) - 1)} AS input(${columns.map(toSql).join(', ') || 'placeholder'})`;
  }
}

export function describe(title: string, ...children: readonly { description: Description }[]): Description {
  return { title: shortened(title, 400), children: children.map(({ description }) => description) };
}

export function namesOf(columns: readonly Attribute[]): string {
  return `[${columns.map(({ name }) => name).join(', ')}]`;
}

export function selectSql(columns: readonly Attribute[], from: string, computed: readonly string[] = []): string {
  return `SELECT ${listSql([...columns.map(toSql), ...computed])} FROM (${from})`;
}

/** One more step in the same tasks. */
export function extended(
  child: Fragment,
  title: string,
  columns: readonly Attribute[],
  sql: (childSql: string, partition: number) => string,
): Fragment {
  return {
    ...resized(child, columns),
    description: describe(title, child),
    sql: (partition, task) => sql(child.sql(partition, task), partition),
  };
}

export function resized(fragment: Fragment, columns: readonly Attribute[]): Fragment {
  return { ...fragment, columns, bytes: (fragment.bytes * widthOf(columns)) / widthOf(fragment.columns) };
}

export function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}

/** The RDD in which `routine` runs each of the fragment's queries. */
export function toRdd<T, Output>(
  { sc, job }: Runner,
  name: string,
  routine: Routine<Broadcasts, TaskQuery<Output>>,
  fragment: Fragment,
  output: Output,
  finish = (sql: string): string => selectSql(fragment.columns, sql),
): RDD<T> {
  const broadcasts: Broadcast<readonly Piece[]>[] = [];
  const tasks = indices(fragment.partitions).map((partition) => {
    const task = new TaskBuilder(broadcasts);
    const sql = finish(fragment.sql(partition, task));
    return { reads: task.reads, query: { sql, inputs: task.inputs, output } };
  });
  const rdd = compute<T, Broadcasts, TaskQuery<Output>>(sc, name, routine, {
    numPartitions: tasks.length,
    parents: [...new Set(tasks.flatMap(({ reads }) => reads.map(([rdd]) => rdd)))],
    reads: (partition) => tasks[partition].reads,
    input: (partition) => tasks[partition].query,
    args: broadcasts,
    waits: true,
  });
  // Planning has awaited, so the user's line is no longer on the stack.
  Object.assign(rdd.node, { site: job.site });
  return rdd;
}

export function toPieces(runner: Runner, fragment: Fragment): RDD<Addressed<Piece>> {
  const { stored, sql, columns } = fragment;
  if (stored?.sql === sql && stored.columns.every((column, index) => column === columns[index])) return stored.pieces();
  return toRdd(runner, 'query', queryToPieces, fragment, { isRouted: false, isShuffled: false });
}

/** `computed` has the SQL of each field. */
export function toRows<T>(
  runner: Runner,
  fragment: Fragment,
  fields: readonly Field[],
  computed: readonly string[],
  asArrays: boolean,
): RDD<T> {
  // The result is read as raw memory, so its types must be beyond doubt.
  const typed = computed.map((sql, index) => castSql(sql, fields[index].type));
  return toRdd(runner, 'query', queryToRows, fragment, { fields, asArrays }, (sql) => selectSql([], sql, typed));
}

export function formatDescription({ title, children }: Description, indent = ''): string {
  const lines = children.map((child, index) => {
    const isLast = index === children.length - 1;
    return `${indent}${isLast ? '+-' : ':-'} ${formatDescription(child, indent + (isLast ? '   ' : ':  '))}`;
  });
  return `${title.replace(/\p{Cc}/gu, ' ')}\n${lines.join('')}`;
}
