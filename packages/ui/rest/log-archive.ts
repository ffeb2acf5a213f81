import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { makeZip } from 'client-zip';

/** A zip archive of one file, read as it is sent. */
export function zipOf(path: string): ReadableStream<Uint8Array> {
  return makeZip([{ name: basename(path), input: createReadStream(path) }]);
}
