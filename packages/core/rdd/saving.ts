/** Writing an RDD to files, for the user or as a checkpoint. */
import { resolve } from 'node:path';
import type { JobScope } from '../driver/jobs.js';
import { localFiles, plainPath } from '../files/file-system.js';
import { StagedOutput } from '../files/output.js';
import type { FileSplit, OutputFormat } from '../plan/operators.js';
import type { SavedPart } from '../protocol.js';
import { checkArgument } from './arguments.js';
import type { Engine } from './engine.js';
import type { RddNode } from './node.js';
import type { TextSaveOptions } from './types.js';

const EXTENSIONS: Record<OutputFormat, string> = { text: '', jsonLines: '.jsonl', objects: '' };

/** Resolves to the files that were written, one for each partition. */
export async function save(
  engine: Engine,
  node: RddNode,
  format: OutputFormat,
  path: string,
  scope: JobScope,
  { overwrite = false, compression }: TextSaveOptions = {},
): Promise<FileSplit[]> {
  checkArgument(
    compression === undefined || (compression === 'gzip' && format !== 'objects'),
    'compression',
    "'gzip', for text",
    compression,
  );
  if (node.failure) throw node.failure;
  const gzip = compression === 'gzip';
  const output = new StagedOutput(localFiles, resolve(plainPath(path)), overwrite);
  try {
    const results = await engine.run(
      node,
      { kind: 'save', format, gzip, folder: output.attemptsFolder, target: output.target },
      scope,
    );
    const parts = results.map(({ value }) => value as SavedPart);
    return output.commit(parts, EXTENSIONS[format] + (gzip ? '.gz' : '')).map((file, index) => ({
      path: file,
      start: 0,
      end: parts[index].size,
      fileSize: parts[index].size,
      isGzip: gzip,
    }));
  } finally {
    output.discard();
  }
}
