/** Writing an RDD to files, for the user or as a checkpoint. */
import { resolve } from 'node:path';
import type { JobScope } from '../driver/jobs.js';
import { localFiles, plainPath } from '../files/file-system.js';
import { listInputs, wholeFile } from '../files/inputs.js';
import { StagedOutput } from '../files/output.js';
import type { FileSplit, OutputFormat } from '../plan/operators.js';
import type { SavedPart } from '../protocol.js';
import { checkArgument, checkOptionNames } from './arguments.js';
import type { Engine } from './engine.js';
import type { RddNode } from './node.js';
import type { TextSaveOptions } from './types.js';

const EXTENSIONS: Record<OutputFormat, string> = { text: '', jsonLines: '.jsonl', objects: '' };

const COMPRESSED_EXTENSIONS = { gzip: '.gz', zstd: '.zst', none: '' };

const METHODS: Record<OutputFormat, string> = {
  text: 'saveAsTextFile',
  jsonLines: 'saveAsJsonLines',
  objects: 'saveAsObjectFile',
};

/** For object files, it resolves to those that were written, one for each partition. */
export async function save(
  engine: Engine,
  node: RddNode,
  format: OutputFormat,
  path: string,
  scope: JobScope,
  options: TextSaveOptions = {},
): Promise<FileSplit[]> {
  checkOptionNames(METHODS[format], options, ['overwrite', ...(format === 'objects' ? [] : ['compression']), 'signal']);
  const { overwrite = false, compression = 'none' } = options;
  checkArgument(typeof overwrite === 'boolean', 'overwrite', 'true or false', overwrite);
  checkArgument(
    Object.hasOwn(COMPRESSED_EXTENSIONS, compression),
    'compression',
    "'gzip', 'zstd' or 'none'",
    compression,
  );
  if (node.failure) throw node.failure;
  const output = new StagedOutput(localFiles, resolve(plainPath(path)), overwrite);
  try {
    const { attemptsFolder: folder, target } = output;
    const results = await engine.run(
      node,
      { kind: 'save', format, compression: compression === 'none' ? undefined : compression, folder, target },
      scope,
    );
    const parts = results.map(({ value }) => value as SavedPart);
    const paths = output.commit(parts, EXTENSIONS[format] + COMPRESSED_EXTENSIONS[compression]);
    return format === 'objects' ? listInputs(localFiles, paths, target, new Map()).map(wholeFile) : [];
  } finally {
    output.discard();
  }
}
