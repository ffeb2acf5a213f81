/** The master's state on disk: one JSON file, replaced whole, so that a crash leaves either the old or the new. */
import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { FiresteelError, messageOf } from '../../core/errors.js';
import { STATE_VERSION, storedStateSchema, type StoredState } from './records.js';

export class StateFile {
  private readonly path: string;

  constructor(private readonly folder: string) {
    this.path = join(folder, 'master-state.json');
  }

  /** Undefined on the first start. A file that cannot be read is never overwritten. */
  load(): StoredState | undefined {
    try {
      mkdirSync(this.folder, { recursive: true, mode: 0o700 });
      if (!existsSync(this.path)) return undefined;
      const json = JSON.parse(readFileSync(this.path, 'utf8')) as { version?: unknown };
      if (typeof json.version === 'number' && json.version > STATE_VERSION) {
        throw new Error(`it is in format ${json.version}, and this Firesteel reads format ${STATE_VERSION}`);
      }
      const parsed = storedStateSchema.safeParse(json);
      if (parsed.success) return parsed.data;
      throw new Error(`${parsed.error.issues[0].path.join('.')} is not as expected`);
    } catch (error) {
      throw new FiresteelError(
        `Cannot read the master's state from ${this.path}: ${messageOf(error)}. Move the file away to start afresh.`,
      );
    }
  }

  save(state: StoredState): void {
    const draft = `${this.path}.new`;
    writeFileSync(draft, JSON.stringify(state), { mode: 0o600, flush: true });
    renameSync(draft, this.path);
    if (process.platform === 'win32') return;
    const folder = openSync(this.folder, 'r');
    fsyncSync(folder);
    closeSync(folder);
  }
}
