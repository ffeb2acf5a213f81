/** Writing an RDD to files, for the user or as a checkpoint. */
import { join, resolve } from 'node:path';
import type { JobScope } from '../driver/jobs.js';
import { FiresteelError } from '../errors.js';
import { localFiles, plainPath } from '../files/file-system.js';
import { StagedOutput } from '../files/output.js';
import type { FileSplit, OutputFormat } from '../plan/operators.js';
import type { SavedPart } from '../protocol.js';
import { checkArgument } from './arguments.js';
import type { Engine } from './engine.js';
import { Preparation, type RddNode } from './node.js';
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

/** Has the next action store `node` and replace its lineage with a read of what was stored. */
export function requestCheckpoint(engine: Engine, node: RddNode, isLocal: boolean): void {
  if (node.checkpoint) return;
  if (!isLocal && engine.checkpointFolder === undefined) {
    throw new FiresteelError(
      'checkpoint() needs a folder that all workers share. Call sc.setCheckpointDir(path) first.',
    );
  }
  const folder = isLocal ? undefined : join(engine.checkpointFolder as string, `rdd-${node.id}`);
  const making = new Preparation(async (scope) => {
    // The same data and cache under another handle, so that computing it does not ask for this checkpoint again.
    const source: RddNode = { ...node, checkpoint: undefined };
    if (folder === undefined) {
      const shuffle = engine.shuffle(source, 1, wholePartitions);
      const stored = engine.node(node.name, { operator: { kind: 'shuffled' }, shuffle });
      await engine.run(stored, { kind: 'count' }, scope, []);
      shuffle.parent = undefined;
      engine.driver.dispatch({ type: 'lineageCut', shuffleId: shuffle.id });
      node.recipe = stored.recipe;
    } else {
      const files = await save(engine, source, 'objects', folder, scope);
      node.recipe = { operator: { kind: 'files', format: { kind: 'objects' } }, input: oneFileEach(files) };
    }
  });
  node.checkpoint = { making, folder };
  engine.generation++;
}

// These two are not closures above, which would keep the old lineage alive.

export function wholePartitions(): { kind: 'whole' } {
  return { kind: 'whole' };
}

function oneFileEach(files: readonly FileSplit[]): (partition: number) => FileSplit[] {
  return (partition) => [files[partition]];
}
