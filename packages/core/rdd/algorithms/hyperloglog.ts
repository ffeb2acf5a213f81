/** HyperLogLog over the 32-bit key hash, read with Ertl's estimator, which needs no table of corrections. */
import { hashKey } from '../../values/keys.js';

export const RELATIVE_SD_MIN = 0.001;

export function emptySketch(relativeSD: number): Uint8Array {
  return new Uint8Array(2 ** Math.max(4, Math.ceil(2 * Math.log2(1.04 / relativeSD))));
}

export function addToSketch(sketch: Uint8Array, value: unknown): Uint8Array {
  const bits = 31 - Math.clz32(sketch.length);
  const hash = hashKey(value);
  const register = hash >>> (32 - bits);
  sketch[register] = Math.max(sketch[register], Math.min(Math.clz32(hash << bits), 32 - bits) + 1);
  return sketch;
}

export function mergeSketches(a: Uint8Array, b: Uint8Array): Uint8Array {
  return a.map((rank, register) => Math.max(rank, b[register]));
}

export function estimateDistinct(sketch: Uint8Array): number {
  const registers = sketch.length;
  const rankMax = Math.clz32(registers) + 2;
  const counts = new Array<number>(rankMax + 1).fill(0);
  for (const rank of sketch) counts[rank]++;
  if (counts[0] === registers) return 0;
  let harmonic = registers * saturatedShare(1 - counts[rankMax] / registers);
  for (let rank = rankMax - 1; rank >= 1; rank--) harmonic = (harmonic + counts[rank]) / 2;
  harmonic += registers * emptyShare(counts[0] / registers);
  return Math.round(registers ** 2 / (2 * Math.LN2 * harmonic));
}

/** The series that stands in for the registers still at zero. */
function emptyShare(fraction: number): number {
  let total = fraction;
  for (let k = 1; k <= 64; k++) total += fraction ** (2 ** k) * 2 ** (k - 1);
  return total;
}

/** The series that stands in for the registers that have run out of hash bits. */
function saturatedShare(fraction: number): number {
  let total = 1 - fraction;
  for (let k = 1; k <= 64; k++) total -= (1 - fraction ** (2 ** -k)) ** 2 * 2 ** -k;
  return total / 3;
}
