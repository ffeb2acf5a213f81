/** Where a map task's output goes: into a file, or if it is tiny, into the task's report. */
import { dirname } from 'node:path';
import { localFiles } from '../../core/files/file-system.js';
import type { MapStatus } from '../../core/protocol.js';
import type { Buckets } from '../spill/buckets.js';
import type { Task } from '../thread/task.js';

export function storeOutput(
  task: Task,
  buckets: Buckets,
  file: string,
  inlineBytesMax: number,
): Pick<MapStatus, 'ends' | 'bytes'> {
  if (buckets.encodedBytes <= inlineBytesMax) {
    const parts: Uint8Array[] = [];
    const ends = buckets.writeTo({ write: (bytes) => parts.push(new Uint8Array(bytes)) });
    return { ends: Array.from(ends), bytes: new Uint8Array(Buffer.concat(parts)) };
  }
  const path = task.pathOf(file);
  localFiles.makeFolder(dirname(path));
  if (buckets.hasLargePieces) return { ends: buckets.moveTo(path) };
  const output = localFiles.create(path);
  let ends: Float64Array | undefined = undefined;
  task.defer(() => (output.close(), ends ?? localFiles.remove(path)));
  ends = buckets.writeTo(output);
  return { ends: Array.from(ends) };
}
