import type { BaseContext } from '../core/context.js';
import type { JobScope } from '../core/driver/jobs.js';
import type { Shuffle, ShuffleSlice } from '../core/plan/node.js';
import type { Routing } from '../core/plan/operators.js';
import { readerOf } from '../core/rdd/building.js';
import { cutLineage } from '../core/rdd/lineage.js';
import type { RDD } from '../core/rdd/rdd.js';

/** A record on its way through an exchange: the block that it goes to, and what it holds. */
export type Addressed<T> = readonly [block: number, value: T];

/** The bytes that a map task wrote for a block. */
export type BlockSizes = (map: number, block: number) => number;

/** A shuffle of records that name their own destination. It can be measured before it is read, and read in any slices. */
export class Exchange<T> {
  readonly maps: number;
  private readonly shuffle: Shuffle;
  private readonly sc: BaseContext;

  constructor(
    source: RDD<Addressed<T>>,
    readonly blocks: number,
    private readonly name: string,
  ) {
    this.sc = source.context;
    this.shuffle = source.engine.shuffle(source.node, blocks, direct);
    this.maps = this.shuffle.maps;
  }

  /** A partition for each block, or for each of `slices`. Records come in map order, and by block within a map. */
  read(slices?: readonly ShuffleSlice[]): RDD<Addressed<T>> {
    const numPartitions = slices?.length ?? this.blocks;
    const slice = slices && ((partition: number) => slices[partition]);
    return this.sc.wrap(readerOf(this.sc.engine, this.shuffle, this.name, { numPartitions, slice }));
  }

  /** Runs the map side, unless it has run. */
  async measure(scope: JobScope): Promise<BlockSizes> {
    const { engine } = this.sc;
    const { node } = this.read();
    for (;;) {
      await engine.runUpTo(node, scope);
      // A worker may have been lost since the job ended.
      const ends = engine.driver.blockEndsOf(this.shuffle);
      if (ends) return (map, block) => (ends[map][block] ?? 0) - (ends[map][block - 1] ?? 0);
    }
  }

  /** Runs the map side once, and forgets its lineage. A pinned task that needs what is then lost fails its job. */
  async cutLineage(scope: JobScope): Promise<void> {
    await cutLineage(this.sc.engine, this.shuffle, this.name, scope);
  }

  /** Frees the files now, and not when the plan is collected as garbage. A later read computes them again. */
  release(): void {
    this.sc.engine.driver.dispatch({ type: 'released', kind: 'shuffle', id: this.shuffle.id });
  }
}

function direct(): Routing {
  return { kind: 'direct' };
}
