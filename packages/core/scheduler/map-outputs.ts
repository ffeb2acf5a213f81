import { getOrCreate, startOf } from '../collections.js';
import type { Shuffle, ShuffleSlice } from '../plan/node.js';
import type { Block } from '../plan/operators.js';
import type { MapStatus } from '../protocol.js';

interface MapOutput {
  readonly worker: string;
  readonly file: string;
  readonly bytes: Uint8Array | undefined;
  readonly ends: Uint32Array | Float64Array;
}

function addPieces(blocks: Block[], { worker, file, bytes, ends }: MapOutput, first: number, last: number): void {
  const offset = startOf(ends, first);
  const length = ends[last] - offset;
  if (length > 0) blocks.push({ worker, file, offset, length, bytes: bytes?.subarray(offset, offset + length) });
}

/** Where each block would end if its pieces lay together. */
function asOneRun(ends: ArrayLike<number>, blocks: number): ArrayLike<number> {
  if (ends.length <= blocks) return ends;
  const merged = new Float64Array(blocks);
  for (let piece = 0; piece < ends.length; piece++) merged[piece % blocks] += ends[piece] - startOf(ends, piece);
  for (let block = 1; block < blocks; block++) merged[block] += merged[block - 1];
  return merged;
}

class ShuffleState {
  readonly outputs = new Map<number, MapOutput>();
  /** They outlive lost outputs, to be compared with their replacements. */
  readonly digests = new Map<number, number>();
  /** The maps whose accumulator updates have been applied. */
  readonly counted = new Set<number>();
}

/** Where the output of every map task is. It holds ids, not plans, so that unreachable plans can be collected. */
export class MapOutputs {
  private readonly shuffles = new Map<number, ShuffleState>();

  has(shuffleId: number, map: number): boolean {
    return this.shuffles.get(shuffleId)?.outputs.has(map) ?? false;
  }

  isComplete(shuffle: Shuffle): boolean {
    return (this.shuffles.get(shuffle.id)?.outputs.size ?? 0) === shuffle.maps;
  }

  /** `isChanged` if an earlier attempt gave other data. `isFirst` if there was none. */
  add(shuffleId: number, map: number, worker: string, status: MapStatus): { isChanged: boolean; isFirst: boolean } {
    const state = getOrCreate(this.shuffles, shuffleId, () => new ShuffleState());
    const ends = (status.ends[status.ends.length - 1] < 2 ** 32 ? Uint32Array : Float64Array).from(status.ends);
    const isChanged = (state.digests.get(map) ?? status.digest) !== status.digest;
    const isFirst = !state.counted.has(map);
    state.outputs.set(map, { worker, file: status.file, bytes: status.bytes, ends });
    state.digests.set(map, status.digest);
    state.counted.add(map);
    return { isChanged, isFirst };
  }

  /** The bytes in a slice of a complete shuffle, in map order. */
  blocksFor(shuffle: Shuffle, { blocks: [from, to], maps }: ShuffleSlice): Block[] {
    const outputs = this.shuffles.get(shuffle.id)?.outputs;
    const blocks: Block[] = [];
    for (let map = maps[0]; map < maps[1]; map++) {
      const output = outputs?.get(map) as MapOutput;
      const pieces = output.ends.length;
      if (pieces === shuffle.blocks) addPieces(blocks, output, from, to - 1);
      else
        for (let block = from; block < to; block++)
          for (let piece = block; piece < pieces; piece += shuffle.blocks) addPieces(blocks, output, piece, piece);
    }
    return blocks;
  }

  /** Where each block ends in each map's output, or undefined unless the shuffle is complete. */
  blockEndsOf(shuffle: Shuffle): ArrayLike<number>[] | undefined {
    if (!this.isComplete(shuffle)) return undefined;
    const outputs = this.shuffles.get(shuffle.id)?.outputs;
    return Array.from({ length: shuffle.maps }, (_, map) =>
      asOneRun((outputs?.get(map) as MapOutput).ends, shuffle.blocks),
    );
  }

  /** False for a block of an attempt that has already been written off. */
  isCurrent(shuffleId: number, { worker, file }: Block): boolean {
    const outputs = this.shuffles.get(shuffleId)?.outputs.values() ?? [];
    return [...outputs].some((output) => output.file === file && output.worker === worker);
  }

  /** Forgets what a worker holds, of one shuffle or of all. What came with a task's result is here, and stays. */
  lose(worker: string, shuffleId?: number): void {
    for (const [id, { outputs }] of this.shuffles) {
      if (shuffleId !== undefined && id !== shuffleId) continue;
      for (const [map, output] of outputs) if (output.worker === worker && !output.bytes) outputs.delete(map);
    }
  }

  /** Forgets where a shuffle's data is, but not its checksums, so that all of it is written again and compared. */
  loseAll(shuffleId: number): void {
    this.shuffles.get(shuffleId)?.outputs.clear();
  }

  /** Forgets a shuffle's data because its input has changed. Its accumulator updates stay counted. */
  invalidate(shuffleId: number): void {
    this.shuffles.get(shuffleId)?.outputs.clear();
    this.shuffles.get(shuffleId)?.digests.clear();
  }

  release(shuffleId: number): void {
    this.shuffles.delete(shuffleId);
  }
}
