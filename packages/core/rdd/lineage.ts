/**
 * Every way of cutting lineage. Each stores the data and forgets how it was made. They differ in what then becomes of
 * it when a worker is lost, or when what it was made from is computed again and comes out different.
 */
import { join } from 'node:path';
import type { JobScope } from '../driver/jobs.js';
import { FiresteelError } from '../errors.js';
import type { Recipe, Shuffle } from '../plan/node.js';
import type { FileSplit } from '../plan/operators.js';
import { readerOf, wholePartitions } from './building.js';
import type { Engine } from './engine.js';
import { Preparation, type RddNode } from './node.js';
import { save } from './saving.js';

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
    node.recipe = await (folder === undefined
      ? storeOnWorkers(engine, source, scope)
      : storeInFolder(engine, source, folder, scope));
  });
  node.checkpoint = { making, folder };
  engine.generation++;
}

async function storeInFolder(engine: Engine, source: RddNode, folder: string, scope: JobScope): Promise<Recipe> {
  const files = await save(engine, source, 'objects', folder, scope);
  return { operator: { kind: 'files', format: { kind: 'objects' } }, input: oneFileEach(files) };
}

async function storeOnWorkers(engine: Engine, source: RddNode, scope: JobScope): Promise<Recipe> {
  const shuffle = engine.shuffle(source, 1, wholePartitions);
  const { recipe } = await cutLineage(engine, shuffle, source.name, scope);
  engine.driver.dispatch({ type: 'checkpointed', shuffleId: shuffle.id });
  return recipe;
}

/**
 * Writes `shuffle` and forgets its parent. Resolves to a node that reads it. A job that needs it fails once part of it
 * is lost, or once it has been discarded because its sources changed.
 */
export async function cutLineage(engine: Engine, shuffle: Shuffle, name: string, scope: JobScope): Promise<RddNode> {
  const numPartitions = shuffle.routing().kind === 'whole' ? shuffle.maps : shuffle.blocks;
  const reader = readerOf(engine, shuffle, name, { numPartitions });
  await engine.runUpTo(reader, scope);
  shuffle.parent = undefined;
  return reader;
}

/** Runs whatever jobs it needs, and hands the outcome to `store`. It may do so again if that fails. */
type Maker = (scope: JobScope, store: (outcome: RddNode) => Promise<void>) => Promise<void>;

/**
 * Keeps what `make` gives on the workers' disks, with `make` in place of its lineage. If a part is lost, jobs that need
 * it wait while `make` runs again. So the outcome of thousands of jobs costs the driver no more than that of one.
 */
export async function storeRebuildable(
  engine: Engine,
  name: string,
  numPartitions: number,
  scope: JobScope,
  make: Maker,
): Promise<RddNode> {
  const build = (within: JobScope): Promise<void> =>
    make(within, async (outcome) => {
      engine.driver.dispatch({ type: 'rewriting', shuffleId: stored.id });
      // Only this twin has the parent, so no job of the user's ever depends on it.
      await cutLineage(engine, { ...stored, parent: outcome }, name, within);
    });
  const stored: Shuffle = {
    id: engine.newId(),
    maps: numPartitions,
    blocks: 1,
    parent: undefined,
    routing: wholePartitions,
    rebuild: (waiting) => build({ ...waiting, name: `again: ${scope.name}` }),
  };
  const reader = readerOf(engine, stored, name, { numPartitions });
  engine.releaseWith(stored, 'shuffle', stored.id);
  await build(scope);
  return reader;
}

/** A closure in `storeInFolder` could keep the old lineage alive. */
function oneFileEach(files: readonly FileSplit[]): (partition: number) => FileSplit[] {
  return (partition) => [files[partition]];
}
