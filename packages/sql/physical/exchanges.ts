/** The ways in which rows get from one fragment to the next. */
import { indices, sum } from '../../core/collections.js';
import { FiresteelError } from '../../core/errors.js';
import type { ShuffleSlice } from '../../core/plan/node.js';
import type { Broadcast } from '../../core/rdd/shared-variables.js';
import { KIB, MIB } from '../../core/settings/units.js';
import { formatBytes, plural } from '../../core/text.js';
import { Exchange, type Addressed } from '../../library/exchange.js';
import { toSql, type Attribute } from '../expressions/expression.js';
import { BLOCK_COLUMN } from '../runtime/pieces.js';
import { queryToPieces } from '../runtime/routines.js';
import type { Piece } from '../task-query.js';
import { blockCount, merged, slicesOf, unmerged, type Measured } from './adaptive.js';
import {
  describe,
  namesOf,
  once,
  selectSql,
  TaskBuilder,
  toPieces,
  toRdd,
  type Description,
  type Fragment,
  type Layout,
} from './fragment.js';
import type { Planner } from './planner.js';

export const BROADCAST_BYTES_MAX: number = 512 * MIB;

const TINY_FILE_BYTES = 128 * KIB;
const TINY_FILE_ROWS = 10_000;

export interface Routing {
  readonly title: string;
  readonly blocks: number;
  /** The block of a row. */
  readonly sql: string;
  /** Set where the block is the hash of these. */
  readonly keys?: readonly Attribute[];
}

export const TO_ONE: Routing = { title: 'single', blocks: 1, sql: '0' };

export function byHash(keys: readonly Attribute[], blocks: number): Routing {
  // Twice, or a partition's keys would crowd a part of DuckDB's own hash tables.
  const sql = `hash(hash(${keys.map(toSql).join(', ')})) % ${blocks}`;
  return { title: `hash ${namesOf(keys)}`, blocks, sql, keys };
}

export function blocksFor(planner: Planner, inputs: readonly Fragment[], isEven = false): number {
  // Where the size is a guess, at least the partitions say something about it.
  const floor = inputs.map(({ isSizeKnown, partitions }) => (isSizeKnown ? 0 : partitions * 8 * MIB));
  return blockCount(planner.settings, planner.cores, Math.max(sum(inputs.map(({ bytes }) => bytes)), ...floor), isEven);
}

export class Shuffle {
  /** Set by `measure`, under adaptive execution. */
  measured: Measured | undefined;
  private readonly exchange: () => Exchange<Piece>;

  constructor(
    private readonly planner: Planner,
    readonly input: Fragment,
    private readonly routing: Routing,
  ) {
    this.exchange = once(() => {
      const isRouted = routing.blocks > 1;
      const block = isRouted ? [`CAST(${routing.sql} AS INTEGER) AS ${BLOCK_COLUMN}`] : [];
      const stored = input.columns.length > 0 ? block : ['true AS placeholder', ...block];
      const finish = (sql: string): string => selectSql(input.columns, sql, stored);
      const output = { isRouted, isShuffled: true };
      const pieces = toRdd<Addressed<Piece>, typeof output>(planner, 'query', queryToPieces, input, output, finish);
      const exchange = new Exchange(pieces, routing.blocks, 'exchange');
      planner.onEnd(() => exchange.release());
      return exchange;
    });
  }

  get bytes(): number {
    return this.measured ? sum(this.measured.blockBytes) : this.input.bytes;
  }

  /** Under adaptive execution, runs the map side now. */
  async measure(): Promise<this> {
    if (!this.planner.isAdaptive || this.measured) return this;
    const sizeOf = await this.exchange().measure(this.planner.job);
    const maps = indices(this.input.partitions);
    const blockBytes = indices(this.routing.blocks).map((block) => sum(maps.map((map) => sizeOf(map, block))));
    this.measured = { maps: maps.length, sizeOf, blockBytes };
    return this;
  }

  /** With small blocks merged, if they were measured. */
  readMerged(): Fragment {
    const { settings, cores } = this.planner;
    return this.read(this.measured ? merged(settings, cores, [this.measured]) : unmerged(this.routing.blocks));
  }

  read(layout: Layout): Fragment {
    return this.readSlices(slicesOf(layout, this.input.partitions), layout);
  }

  readSlices(slices: readonly ShuffleSlice[], layout: Layout | undefined, blocksCut = 0): Fragment {
    const { input, measured } = this;
    const { title, blocks, keys } = this.routing;
    const runs = new Set(slices.map((slice) => slice.blocks[0])).size;
    const notes = [
      `Exchange ${title}`,
      plural(blocks, 'partition'),
      measured && formatBytes(this.bytes),
      runs < blocks && `coalesced into ${runs}`,
      blocksCut > 0 && `${blocksCut} skewed, split`,
    ];
    const rdd = once(() => this.exchange().read(slices));
    const types = input.columns.map(({ type }) => type);
    const sql: Fragment['sql'] = (partition, task) =>
      task.read(
        { kind: 'pieces', parents: [task.parent(rdd(), partition)], types, metric: 'shuffleRecordsRead' },
        input.columns,
      );
    return {
      ...input,
      partitions: slices.length,
      placements: keys && layout ? [{ keys, layout }] : [],
      bytes: this.bytes,
      isSizeKnown: input.isSizeKnown || measured !== undefined,
      description: describe(notes.filter(Boolean).join(', '), input),
      sql,
      stored: { sql, columns: input.columns, pieces: rdd },
    };
  }
}

/** All rows in one partition, in the order that they have. */
export function gathered(planner: Planner, input: Fragment): Fragment {
  return input.partitions === 1 ? input : new Shuffle(planner, input, TO_ONE).read(unmerged(1));
}

/** Rows with equal keys together, which they may be already. */
export async function grouped(
  planner: Planner,
  input: Fragment,
  keys: readonly Attribute[],
  isEven = false,
): Promise<Fragment> {
  if (isGrouped(input, keys)) return input;
  if (keys.length === 0) return gathered(planner, input);
  return (await new Shuffle(planner, input, byHash(keys, blocksFor(planner, [input], isEven))).measure()).readMerged();
}

export function isGrouped({ partitions, placements }: Fragment, keys: readonly Attribute[]): boolean {
  return partitions === 1 || placements.some((placement) => placement.keys.every((key) => keys.includes(key)));
}

/**
 * Brings rows to the driver, from where any task can read them all. With `rowsWanted`, it reads ever more partitions
 * until it has that many.
 */
export async function broadcasted(
  planner: Planner,
  input: Fragment,
  title: string,
  rowsWanted = Infinity,
): Promise<Fragment> {
  const pieces = planner.isDry ? [] : await collectPieces(planner, input, rowsWanted);
  const bytes = planner.isDry ? input.bytes : sum(pieces.map((piece) => piece.bytes.length));
  const value = once((): Broadcast<readonly Piece[]> => {
    const created = planner.sc.broadcast(pieces);
    planner.onEnd(() => created.unpersist());
    return created;
  });
  const types = input.columns.map(({ type }) => type);
  return {
    ...input,
    partitions: 1,
    placements: [],
    bytes,
    isSizeKnown: input.isSizeKnown || !planner.isDry,
    description: describe(planner.isDry ? title : `${title}, ${formatBytes(bytes)}`, input),
    sql: (_, task) => task.read({ kind: 'broadcast', index: task.broadcast(value()), types }, input.columns),
  };
}

/** A tiny Parquet file costs each task less to read than a job and a broadcast would. */
export function readByEach({ isDry }: Planner, input: Fragment): Fragment | undefined {
  if (isDry || input.partitions > 1 || !isChain(input.description)) return undefined;
  const probe = new TaskBuilder([]);
  input.sql(0, probe);
  const [only, ...others] = probe.inputs;
  if (others.length > 0 || only?.kind !== 'parquet') return undefined;
  if (only.files.length > 1 || only.files[0].fileSize > TINY_FILE_BYTES || only.rows > TINY_FILE_ROWS) return undefined;
  return {
    ...input,
    placements: [],
    description: describe('Broadcast, read by each task', input),
    sql: (_, task) => input.sql(0, task),
  };
}

/** With no join in it, which could make much work of few rows. */
function isChain({ children }: Description): boolean {
  return children.length <= 1 && children.every(isChain);
}

async function collectPieces({ sc, job }: Planner, input: Fragment, rowsWanted: number): Promise<Piece[]> {
  const { node } = toPieces({ sc, job }, input);
  const pieces: Piece[] = [];
  for (let done = 0; done < input.partitions && sum(pieces.map(({ rows }) => rows)) < rowsWanted;) {
    const end = Math.min(input.partitions, rowsWanted === Infinity ? Infinity : Math.max(1, 4 * done));
    const records = await sc.engine.collect<Addressed<Piece>>(node, job, indices(end).slice(done));
    for (const [, piece] of records) pieces.push(piece);
    done = end;
  }
  const bytes = sum(pieces.map((piece) => piece.bytes.length));
  if (bytes <= BROADCAST_BYTES_MAX) return pieces;
  throw new FiresteelError(
    `${formatBytes(bytes)} would be broadcast, and the limit is ${formatBytes(BROADCAST_BYTES_MAX)}. Drop the broadcast hint, or give the join an equality to shuffle by.`,
  );
}
