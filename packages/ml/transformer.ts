/** What all models share: they add columns, and can be saved. */
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { FiresteelError, messageOf } from '../core/errors.js';
import { localFiles, plainPath } from '../core/files/file-system.js';
import { StagedOutput } from '../core/files/output.js';
import { checkArgument } from '../core/rdd/arguments.js';
import type { ActionOptions, SaveOptions } from '../core/rdd/types.js';
import { checkActionOptions, setArities } from '../sql/api/arguments.js';
import type { DataFrame } from '../sql/api/dataframe.js';
import { isRecord } from '../sql/types/inference.js';

const FILE_NAME = 'model.json';
const FORMAT = 'firesteel-model';
const VERSION = 1;
const FILE_BYTES_MAX = 2 ** 28;

/** Learns a transformer from data. */
export interface Estimator<Model extends Transformer = Transformer> {
  fit(data: DataFrame, options?: ActionOptions): Promise<Model>;
}

/** @internal */
export interface Stored {
  readonly type: string;
  readonly parameters: unknown;
}

export abstract class Transformer {
  /** Adds this transformer's columns. Like any transformation, it is lazy. */
  abstract transform(data: DataFrame): DataFrame;

  /** @internal */
  abstract stored(): Stored;

  /** Writes a folder on the driver, which appears whole or not at all. The class's `load` reads it. */
  // eslint-disable-next-line @typescript-eslint/require-await -- so that it fails as other saves do
  async save(path: string, options: SaveOptions = {}): Promise<void> {
    checkPath(path);
    checkActionOptions('save', options, 'overwrite');
    const { overwrite = false } = options;
    checkArgument(typeof overwrite === 'boolean', 'overwrite', 'true or false', overwrite);
    const content = Buffer.from(`${JSON.stringify({ format: FORMAT, version: VERSION, ...this.stored() }, null, 2)}\n`);
    const output = new StagedOutput(localFiles, resolve(plainPath(path)), overwrite);
    try {
      const file = localFiles.create(join(output.attemptsFolder, FILE_NAME));
      try {
        file.write(content);
        file.sync();
      } finally {
        file.close();
      }
      output.commitAs([{ file: FILE_NAME, name: FILE_NAME, size: content.length }]);
    } finally {
      output.discard();
    }
  }
}

setArities(Transformer.prototype, {}, { save: [1, 2] });

function checkPath(path: string): void {
  checkArgument(typeof path === 'string' && path !== '', 'The path of a model', 'a string', path);
}

/** Reads the model of the given type that is saved at `path`. @internal */
// eslint-disable-next-line @typescript-eslint/require-await -- as for save
export async function loadModel<T>(path: string, type: string, restore: (parameters: unknown) => T): Promise<T> {
  checkPath(path);
  const file = join(resolve(plainPath(path)), FILE_NAME);
  const status = localFiles.status(file);
  if (status?.kind !== 'file') throw new FiresteelError(`There is no ${file}. Give the folder that save() wrote.`);
  try {
    const saved: unknown =
      status.size <= FILE_BYTES_MAX && JSON.parse(readFileSync(file, 'utf8').replace(/^\ufeff/, ''));
    if (!isRecord(saved) || saved.format !== FORMAT) throw new Error('Firesteel did not write it.');
    if (saved.version !== VERSION) {
      throw new Error(
        `It has version ${String(saved.version)}, and this release reads version ${VERSION}. Upgrade Firesteel.`,
      );
    }
    if (saved.type !== type) throw new Error(`It holds a ${String(saved.type)}, not a ${type}.`);
    return restore(saved.parameters);
  } catch (error) {
    throw new FiresteelError(`Cannot load ${file}: ${messageOf(error)}`);
  }
}
