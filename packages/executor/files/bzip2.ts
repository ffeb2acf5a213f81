/**
 * Unpacks bzip2 a block at a time, with the block decoder of unbzip2-stream. That package's own stream unpacks a
 * megabyte of input at once, however much comes of it.
 */
import { createRequire } from 'node:module';
import { isFiresteelError } from '../../core/errors.js';

/** Gives the next `count` bits. With null, it skips to the start of a byte. */
type Bits = (count: number | null) => number;

interface BlockDecoder {
  /** Reads the start of a stream, and returns its block size in units of 100,000 bytes. */
  header(bits: Bits): number;
  /** Returns the stream's checksum so far, or null where the stream ends. It checks the checksums. */
  decompress(
    bits: Bits,
    write: (byte: number) => void,
    work: Int32Array,
    size: number,
    checksum: number,
  ): number | null;
}

class CutOff extends Error {}

export function* bzip2Blocks(chunks: Iterator<Buffer, void>): Generator<Buffer, void> {
  const decoder = createRequire(import.meta.url)('unbzip2-stream/lib/bzip2.js') as BlockDecoder;
  const { bits, hasMore } = bitReader(chunks);
  let work = new Int32Array(0);
  let out = Buffer.allocUnsafe(4096);
  let length = 0;
  const write = (byte: number): void => {
    if (length === out.length) out = Buffer.concat([out], 2 * length);
    out[length++] = byte;
  };
  let problem = '';
  try {
    while (hasMore()) {
      problem = 'it has bytes that are not bzip2';
      const size = 100_000 * decoder.header(bits);
      problem = 'its data is damaged';
      if (work.length < size) work = new Int32Array(size);
      for (let checksum: number | null = 0; checksum !== null; length = 0) {
        checksum = decoder.decompress(bits, write, work, size, checksum);
        if (length > 0) yield Buffer.from(out.subarray(0, length));
      }
    }
  } catch (error) {
    // The library's messages say nothing that a user could act on.
    throw error instanceof CutOff || isFiresteelError(error) ? error : new Error(problem, { cause: error });
  }
}

function bitReader(chunks: Iterator<Buffer, void>): { bits: Bits; hasMore: () => boolean } {
  let chunk: Buffer = Buffer.alloc(0);
  let [at, held, heldCount] = [0, 0, 0];
  const hasMore = (): boolean => {
    if (at === chunk.length) [chunk, at] = [chunks.next().value ?? Buffer.alloc(0), 0];
    return at < chunk.length;
  };
  const bits: Bits = (count) => {
    if (count === null) return (heldCount = 0);
    if (count > 24) return (bits(count - 16) << 16) | bits(16);
    for (; heldCount < count; heldCount += 8) {
      if (!hasMore()) throw new CutOff('unexpected end of file');
      held = (held << 8) | chunk[at++];
    }
    return (held >>> (heldCount -= count)) & ((1 << count) - 1);
  };
  return { bits, hasMore };
}
