/** Which partition an edge goes to. Under every strategy, edges with the same two ends stay together. */
import { hashKey, mix } from '../../core/values/keys.js';
import { partitionByHash } from '../../core/values/routing.js';
import type { PartitionStrategy } from '../types.js';

/** `WithSource` puts an edge in the home of its source, so a source's attribute never travels. */
export type Placement = PartitionStrategy | 'WithSource';

export const STRATEGIES: readonly PartitionStrategy[] = [
  'RandomVertexCut',
  'CanonicalRandomVertexCut',
  'EdgePartition1D',
  'EdgePartition2D',
];

const WORD = 2 ** 32;

/** GraphX's `abs(id * 1125899906842597) % count` in wrapping 64-bit arithmetic. That prime is 2^50 - 27. */
function scrambled(id: number, count: number): number {
  const [idLow, idHigh] = [id >>> 0, Math.floor(id / WORD)];
  const product = -27 * idLow;
  let low = product >>> 0;
  let high = (Math.floor(product / WORD) - 27 * idHigh + (idLow << 18)) | 0;
  if (high < 0) [high, low] = low === 0 ? [-high, 0] : [~high, WORD - low];
  return ((high % count) * (WORD % count) + low) % count;
}

function hashedPair(first: number, second: number, count: number): number {
  return (mix((Math.imul(hashKey(first), 31) + hashKey(second)) | 0) >>> 1) % count;
}

export function placerFor(placement: Placement, count: number): (source: number, target: number) => number {
  switch (placement) {
    case 'WithSource':
      return (source) => partitionByHash(source, count);
    case 'RandomVertexCut':
      return (source, target) => hashedPair(source, target, count);
    case 'CanonicalRandomVertexCut':
      return (source, target) => hashedPair(Math.min(source, target), Math.max(source, target), count);
    case 'EdgePartition1D':
      return (source) => scrambled(source, count);
    case 'EdgePartition2D': {
      const columns = Math.ceil(Math.sqrt(count));
      if (columns ** 2 === count)
        return (source, target) => scrambled(source, columns) * columns + scrambled(target, columns);
      const rows = Math.ceil(count / columns);
      const lastRows = count - rows * (columns - 1);
      return (source, target) => {
        const column = Math.floor(scrambled(source, count) / rows);
        return column * rows + scrambled(target, column < columns - 1 ? rows : lastRows);
      };
    }
  }
}
