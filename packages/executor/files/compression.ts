/** Packs and unpacks files as streams. In each format, packed pieces may follow one another and make one file. */
import { createGunzip, gzipSync } from 'node:zlib';
import { FiresteelError, isFiresteelError, messageOf } from '../../core/errors.js';
import type { Compression } from '../../core/plan/operators.js';
import { KIB } from '../../core/settings/units.js';
import { flatMapStream, settle, type Stream } from '../pipeline/stream.js';
import { bzip2Blocks } from './bzip2.js';
import { zstdBlocks } from './zstd.js';

export const CHUNK_BYTES: number = 64 * KIB;

/** Packs a piece of a file by itself. */
export type Compressor = (bytes: Uint8Array) => Uint8Array;

export async function compressorFor(compression: Exclude<Compression, 'bzip2'>): Promise<Compressor> {
  if (compression === 'gzip') return (bytes) => gzipSync(bytes);
  const zstd = await (await import('@hpcc-js/wasm-zstd')).Zstd.load();
  return (bytes) => zstd.compress(bytes);
}

/** Chunks of `CHUNK_BYTES`, but for the last. A file that is damaged or cut off is an error. */
export function* decompressed(
  compression: Compression,
  input: Iterator<Buffer, void>,
  path: string,
  defer: (cleanup: () => void) => void,
): Stream<Buffer> {
  const pieces =
    compression === 'gzip'
      ? inflated(input, defer)
      : compression === 'zstd'
        ? zstdBlocks(input, path)
        : bzip2Blocks(input);
  let rest: Buffer = Buffer.alloc(0);
  try {
    yield* flatMapStream(pieces, function* (piece) {
      rest = rest.length > 0 ? Buffer.concat([rest, piece]) : piece;
      for (; rest.length >= CHUNK_BYTES; rest = rest.subarray(CHUNK_BYTES)) yield rest.subarray(0, CHUNK_BYTES);
    });
  } catch (error) {
    if (isFiresteelError(error)) throw error;
    const ending = path.slice(path.lastIndexOf('.'));
    throw new FiresteelError(
      `${path} is not a whole ${compression} file: ${messageOf(error)}. Fetch it again or, if it is not compressed, drop the ${ending} from its name.`,
    );
  }
  if (rest.length > 0) yield rest;
}

function* inflated(input: Iterator<Buffer, void>, defer: (cleanup: () => void) => void): Stream<Buffer> {
  const gunzip = createGunzip({ chunkSize: CHUNK_BYTES });
  const feed = (): void => {
    try {
      for (let next = input.next(); !next.done; next = input.next()) if (!gunzip.write(next.value)) return;
      gunzip.end();
    } catch (error) {
      gunzip.destroy(error as Error);
    }
  };
  defer(() => gunzip.destroy());
  // The iterator reports an error, but listens for one only from its first call.
  gunzip.on('drain', feed).on('error', () => undefined);
  feed();
  const output = gunzip[Symbol.asyncIterator]() as AsyncIterator<Buffer, void>;
  for (let next = yield* settle(output.next()); !next.done; next = yield* settle(output.next())) yield next.value;
}
