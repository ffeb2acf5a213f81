/** What has been computed and where it is, and the walks of a stage's lineage that depend on that. */
import { getOrCreate } from '../collections.js';
import { partitionsRead, sliceRead, type PlanNode, type Shuffle } from '../plan/node.js';
import type { Operator, ShuffleInput } from '../plan/operators.js';
import type { Step } from '../protocol.js';
import { CacheLocations } from './cache-locations.js';
import { MapOutputs } from './map-outputs.js';
import { Provenance, type Holder } from './provenance.js';

/** Past this many blocks a shuffle is spread too evenly for locality to matter, and dear to search. */
const LOCALITY_BLOCKS_MAX = 1_000_000;

export interface Preference {
  /** Executors that hold cached input. The task waits a while for one of them. */
  readonly executors: readonly string[];
  /** It waits for them however long that takes. */
  readonly isPinned?: boolean;
  /** The worker that holds most of the shuffled input. The task does not wait for it. */
  readonly worker?: string;
}

export class Catalog {
  readonly mapOutputs = new MapOutputs();
  readonly caches = new CacheLocations();
  readonly provenance = new Provenance();

  /** The shuffles that must run before `root` can be computed for `consumer`. */
  missingShuffles(root: PlanNode, consumer: Holder): Shuffle[] {
    const missing = new Set<Shuffle>();
    const seen = new Set<string>();
    const stack: [PlanNode, Holder][] = [[root, consumer]];
    for (let entry = stack.pop(); entry; entry = stack.pop()) {
      const [node, reader] = entry;
      const holder: Holder = node.storage === 'NONE' ? reader : `rdd ${node.id}`;
      if (holder !== reader) this.provenance.note(holder, reader);
      if (seen.has(`${node.id} ${holder}`) || this.caches.hasAll(node)) continue;
      seen.add(`${node.id} ${holder}`);
      const { shuffle, parents = [] } = node.recipe;
      for (const parent of parents) stack.push([parent, holder]);
      if (!shuffle) continue;
      this.provenance.note(`shuffle ${shuffle.id}`, holder);
      if (!this.mapOutputs.isComplete(shuffle)) missing.add(shuffle);
    }
    return [...missing];
  }

  /** The steps of one task, or undefined if a shuffle that it reads is no longer complete. */
  stepsOf(root: PlanNode, rootPartition: number, numberOperator: (operator: Operator) => number): Step[] | undefined {
    const steps: Step[] = [];
    for (const { node, partition, parents, digest, isCopied } of this.walk(root, rootPartition)) {
      if (digest !== undefined) {
        steps.push({ cached: { rddId: node.id, partition, digest }, ...(isCopied && { keepsCopy: true }) });
        continue;
      }
      const { operator, shuffle, input } = node.recipe;
      if (shuffle && !this.mapOutputs.isComplete(shuffle)) return undefined;
      const shuffled: ShuffleInput | undefined = shuffle && {
        shuffleId: shuffle.id,
        blocks: this.mapOutputs.blocksFor(shuffle, sliceRead(node, shuffle, partition)),
      };
      const keep = node.storage === 'NONE' ? undefined : { rddId: node.id, level: node.storage };
      steps.push({
        operator: numberOperator(operator),
        partition,
        parents,
        input: shuffled ?? input?.(partition),
        keep,
      });
    }
    return steps;
  }

  preferenceOf(root: PlanNode, rootPartition: number): Preference {
    if (root.recipe.pin) return { executors: [root.recipe.pin(rootPartition).executorId], isPinned: true };
    const bytesByWorker = new Map<string, number>();
    let total = 0;
    for (const { node, partition, digest, isCopied } of this.walk(root, rootPartition)) {
      if (digest !== undefined && isCopied) continue;
      if (digest !== undefined) return { executors: this.caches.holdersOf(node.id, partition) };
      const { shuffle, prefers } = node.recipe;
      if (prefers) return { executors: prefers(partition) };
      if (!shuffle || shuffle.maps * shuffle.blocks > LOCALITY_BLOCKS_MAX || !this.mapOutputs.isComplete(shuffle))
        continue;
      for (const { worker, length, bytes } of this.mapOutputs.blocksFor(shuffle, sliceRead(node, shuffle, partition))) {
        if (bytes) continue;
        bytesByWorker.set(worker, (bytesByWorker.get(worker) ?? 0) + length);
        total += length;
      }
    }
    return { executors: [], worker: [...bytesByWorker].find(([, bytes]) => bytes > total / 2)?.[0] };
  }

  /** Each partition that a task touches, once, from the root outwards. It stops at those that are cached. */
  private *walk(
    root: PlanNode,
    rootPartition: number,
  ): Generator<{
    node: PlanNode;
    partition: number;
    parents: number[];
    digest: number | undefined;
    isCopied: boolean;
  }> {
    const queue: (readonly [PlanNode, number])[] = [[root, rootPartition]];
    const positions = new Map<string, number>();
    const copied: PlanNode[] = [];
    for (const [node, partition] of queue) {
      for (const parent of node.recipe.copies ?? []) if (!copied.includes(parent)) copied.push(parent);
      const digest = this.caches.digestOf(node, partition);
      const parents = (digest === undefined ? partitionsRead(node, partition) : []).map((read) =>
        getOrCreate(positions, `${read[0].id} ${read[1]}`, () => queue.push(read) - 1),
      );
      yield { node, partition, parents, digest, isCopied: copied.includes(node) };
    }
  }
}
