/** A folder of event logs. Listing it reads only their ends, and a log is replayed when someone opens it. */
import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { BoundedCache, getOrCreate } from '../../core/collections.js';
import { messageOf } from '../../core/errors.js';
import type { Applications } from '../applications.js';
import type { AppOutline } from '../rest/application.js';
import type { AppStatus } from '../status/app-status.js';
import type { Retention } from '../status/records.js';
import { LogReplay, readEnds, type LogEnds } from './log-reader.js';

/** Applications that are held in memory. */
const REPLAYS_MAX = 8;

/** The driver adds to its log every moment, so one that has not grown for this long has been cut short. */
const SILENCE_MS = 10_000;

export interface ArchivedApp extends AppOutline {
  readonly path: string;
  readonly size: number;
  readonly state: 'running' | 'finished' | 'failed' | 'incomplete';
}

interface LogFile {
  readonly path: string;
  readonly size: number;
  readonly mtimeMs: number;
  /** Or why it cannot be read. */
  readonly ends: LogEnds | string;
}

export class Archive implements Applications {
  /** The files that are not event logs, as of the last listing. */
  refused: { readonly name: string; readonly reason: string }[] = [];
  private files = new Map<string, LogFile>();
  private apps = new Map<string, ArchivedApp>();
  private readonly replays = new BoundedCache<string, LogReplay>(REPLAYS_MAX);

  constructor(
    readonly folder: string,
    private readonly retention: Retention,
  ) {}

  async list(): Promise<ArchivedApp[]> {
    const files = new Map<string, LogFile>();
    for (const name of (await readdir(this.folder)).sort()) {
      const file = name.startsWith('.') ? undefined : await this.examine(join(this.folder, name));
      if (file) files.set(file.path, file);
    }
    this.files = files;
    this.apps = new Map();
    this.refused = [];
    for (const file of files.values()) {
      if (typeof file.ends === 'string') {
        this.refused.push({ name: file.path.slice(this.folder.length + 1), reason: file.ends });
        continue;
      }
      // An id goes into links, and two files may hold the same one.
      const wanted = file.ends.first.applicationId.replace(/[^\w-]|^$/g, '_');
      let id = wanted;
      for (let copy = 1; this.apps.has(id); copy++) id = `${wanted}_${copy}`;
      this.apps.set(id, appOf(id, file, file.ends));
    }
    return [...this.apps.values()].sort((a, b) => b.start.time - a.start.time);
  }

  async find(id: string): Promise<AppStatus | undefined> {
    if (!this.apps.has(id)) await this.list();
    const app = this.apps.get(id);
    const file = app && (await this.examine(app.path));
    if (!file || typeof file.ends === 'string') return undefined;
    const { first } = file.ends;
    const replay = getOrCreate(
      this.replays,
      `${first.time} ${file.path}`,
      () => new LogReplay(file.path, first, this.retention),
    );
    await replay.catchUp();
    replay.status.isCutShort = !replay.status.end && isSilent(file, file.ends);
    return replay.status;
  }

  logOf(id: string): string | undefined {
    return this.apps.get(id)?.path;
  }

  pageOf(id: string): string {
    return `/history/${id}/`;
  }

  /** Undefined for a folder, or for a file that has gone. */
  private async examine(path: string): Promise<LogFile | undefined> {
    const status = await stat(path).catch(() => undefined);
    if (!status?.isFile()) return undefined;
    const { size, mtimeMs } = status;
    const known = this.files.get(path);
    if (known?.size === size && known.mtimeMs === mtimeMs) return known;
    return { path, size, mtimeMs, ends: await readEnds(path, size).catch(messageOf) };
  }
}

function appOf(id: string, file: LogFile, ends: LogEnds): ArchivedApp {
  const { first, last } = ends;
  const end = last.type === 'applicationEnd' ? last : undefined;
  const state = end
    ? end.error === undefined
      ? 'finished'
      : 'failed'
    : isSilent(file, ends)
      ? 'incomplete'
      : 'running';
  return { id, start: first, updatedAt: last.time, endedAt: end?.time, path: file.path, size: file.size, state };
}

/** A copy is a new file of old records, so both have to be recent. */
function isSilent({ mtimeMs }: LogFile, { last }: LogEnds): boolean {
  return Date.now() - Math.min(mtimeMs, last.time) > SILENCE_MS;
}
