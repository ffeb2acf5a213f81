/** Spark's adaptive rules, as arithmetic on the sizes of a shuffle's blocks. */
import { indices, sum } from '../../core/collections.js';
import type { ShuffleSlice } from '../../core/plan/node.js';
import type { Settings } from '../../core/settings/schema.js';
import { MIB } from '../../core/settings/units.js';
import type { BlockSizes } from '../../library/exchange.js';
import type { Layout } from './fragment.js';

const AUTOMATIC_BLOCKS_MAX = 2000;

/** From this size on there are several blocks for each core, so that uneven ones can be evened out. */
const FINE_BLOCKS_FROM_BYTES = 64 * MIB;

export interface Measured {
  readonly maps: number;
  readonly sizeOf: BlockSizes;
  readonly blockBytes: readonly number[];
}

/** The blocks of a shuffle of about `bytes`. `isEven` says that no key has many rows. */
export function blockCount(settings: Settings, cores: number, bytes: number, isEven = false): number {
  const wanted = Math.ceil((2 * bytes) / settings['spark.sql.adaptive.advisoryPartitionSizeInBytes'] / cores);
  const perCore = Math.max(wanted, bytes >= FINE_BLOCKS_FROM_BYTES && !isEven ? 4 : 1);
  return settings['spark.sql.shuffle.partitions'] ?? Math.min(AUTOMATIC_BLOCKS_MAX, perCore * cores);
}

export function unmerged(blocks: number): Layout {
  return { blocks, starts: indices(blocks) };
}

export function sameLayout(a: Layout, b: Layout): boolean {
  return (
    a.blocks === b.blocks && a.starts.length === b.starts.length && a.starts.every((start, i) => start === b.starts[i])
  );
}

export function slicesOf({ blocks, starts }: Layout, maps: number): ShuffleSlice[] {
  return starts.map((start, index) => ({ blocks: [start, starts[index + 1] ?? blocks], maps: [0, maps] }));
}

/** Where runs of `sizes` start. A run ends where taking the next would leave it further from `target`. */
function runStarts(sizes: readonly number[], target: number, standsAlone: (index: number) => boolean): number[] {
  const starts: number[] = [];
  let bytes = 0;
  sizes.forEach((size, index) => {
    const isFull = bytes > 0 && size > 0 && bytes + size / 2 > target;
    if (index === 0 || isFull || standsAlone(index) || standsAlone(index - 1)) bytes = (starts.push(index), 0);
    bytes += size;
  });
  return starts;
}

/** Merges neighbouring blocks, alike on all `sides`. */
export function merged(
  settings: Settings,
  cores: number,
  sides: readonly Measured[],
  standsAlone: (block: number) => boolean = () => false,
): Layout {
  const sizes = sides[0].blockBytes.map((_, block) => sum(sides.map(({ blockBytes }) => blockBytes[block])));
  if (!settings['spark.sql.adaptive.coalescePartitions.enabled']) return unmerged(sizes.length);
  const share = settings['spark.sql.adaptive.coalescePartitions.parallelismFirst'] ? sum(sizes) / cores : Infinity;
  const target = Math.max(
    settings['spark.sql.adaptive.coalescePartitions.minPartitionSize'],
    Math.min(settings['spark.sql.adaptive.advisoryPartitionSizeInBytes'], share),
  );
  return { blocks: sizes.length, starts: runStarts(sizes, target, standsAlone) };
}

/** For each skewed block that can be cut, the ranges of maps that it is cut into. */
export function skewCuts(
  settings: Settings,
  { maps, sizeOf, blockBytes }: Measured,
): Map<number, ShuffleSlice['maps'][]> {
  const cuts = new Map<number, ShuffleSlice['maps'][]>();
  if (!settings['spark.sql.adaptive.skewJoin.enabled']) return cuts;
  const median = blockBytes.toSorted((a, b) => a - b)[(blockBytes.length - 1) >> 1];
  const limit = Math.max(
    median * settings['spark.sql.adaptive.skewJoin.skewedPartitionFactor'],
    settings['spark.sql.adaptive.skewJoin.skewedPartitionThresholdInBytes'],
  );
  const ordinary = blockBytes.filter((bytes) => bytes <= limit);
  const target = Math.max(
    settings['spark.sql.adaptive.advisoryPartitionSizeInBytes'],
    sum(ordinary) / (ordinary.length || 1),
  );
  blockBytes.forEach((bytes, block) => {
    if (bytes <= limit) return;
    const byMap = indices(maps).map((map) => sizeOf(map, block));
    const starts = runStarts(byMap, target, () => false);
    if (starts.length === 1) return;
    const ranges = starts.map((start, index) => [start, starts[index + 1] ?? maps] as const);
    cuts.set(block, ranges);
  });
  return cuts;
}

export interface JoinSlices {
  readonly slices: readonly [left: ShuffleSlice[], right: ShuffleSlice[]];
  /** Absent if a block was cut, which parts rows with equal keys. */
  readonly layout: Layout | undefined;
  readonly blocksCut: readonly [left: number, right: number];
}

/** Each piece of a skewed block meets all of the other side's block. */
export function joinSlices(
  settings: Settings,
  cores: number,
  sides: readonly [Measured, Measured],
  mayCut: readonly boolean[],
): JoinSlices {
  const cuts = sides.map((side, index) => (mayCut[index] ? skewCuts(settings, side) : new Map<number, never>()));
  const layout = merged(settings, cores, sides, (block) => cuts.some((side) => side.has(block)));
  const slices: JoinSlices['slices'] = [[], []];
  for (const { blocks } of slicesOf(layout, 0)) {
    const [lefts, rights] = sides.map(({ maps }, index) => cuts[index].get(blocks[0]) ?? [[0, maps] as const]);
    for (const left of lefts) {
      for (const right of rights) [left, right].forEach((maps, side) => slices[side].push({ blocks, maps }));
    }
  }
  const blocksCut = [cuts[0].size, cuts[1].size] as const;
  return { slices, layout: sum(blocksCut) === 0 ? layout : undefined, blocksCut };
}
