/** Gives each of a running application's records to all that keeps it: the status, the event log and the profile's timeline. */
import { appendFileSync } from 'node:fs';
import { messageOf } from '../../core/errors.js';
import { logLine } from '../history/log-format.js';
import { AppStatus } from '../status/app-status.js';
import { siteIn, type AppRecord, type Retention } from '../status/records.js';
import { ProfileTimeline } from './profile-timeline.js';
import { SourceFiles } from './source-files.js';
import type { MonitorFiles } from './thread-protocol.js';

export class Recorder {
  status: AppStatus | undefined;
  private readonly sources = new SourceFiles();
  private readonly timeline = new ProfileTimeline();
  private readonly logFile: GrowingFile | undefined;
  private readonly timelineFile: GrowingFile | undefined;

  constructor(
    private readonly retention: Retention,
    readonly files: MonitorFiles,
    warn: (message: string) => void,
  ) {
    this.logFile = files.eventLog === undefined ? undefined : new GrowingFile(files.eventLog, warn);
    this.timelineFile = files.timeline === undefined ? undefined : new GrowingFile(files.timeline, warn);
    this.timelineFile?.append(ProfileTimeline.HEADER);
  }

  get hasFiles(): boolean {
    return (this.logFile ?? this.timelineFile) !== undefined;
  }

  add(record: AppRecord): void {
    if (record.type === 'applicationStart') this.status = new AppStatus(record, this.retention);
    const { status } = this;
    if (!status || status.end) return;
    status.apply(record);
    this.logFile?.append(logLine(record));
    if (record.type === 'usage' || record.type === 'daemonUsage')
      this.timelineFile?.append(this.timeline.line(record, status));
    if (record.type === 'jobStart') this.addSource(status, siteIn(record.name), record.time);
    if (record.type === 'stagePlanned') for (const { site } of record.rdds) this.addSource(status, site, record.time);
  }

  flush(): void {
    this.logFile?.flush();
    this.timelineFile?.flush();
  }

  private addSource({ sourceLines }: AppStatus, site: string, time: number): void {
    if (sourceLines.get(site) === undefined)
      this.add({ type: 'sourceLine', time, site, text: this.sources.lineAt(site) });
  }
}

/** A full disk ends the file, with one warning, and not the application. */
class GrowingFile {
  private pending = '';
  private isBroken = false;

  constructor(
    private readonly path: string,
    private readonly warn: (message: string) => void,
  ) {}

  append(text: string): void {
    if (!this.isBroken) this.pending += text;
  }

  flush(): void {
    try {
      if (this.pending !== '') appendFileSync(this.path, this.pending);
    } catch (error) {
      this.isBroken = true;
      this.warn(`Cannot write to ${this.path}, which ends here: ${messageOf(error)}.`);
    }
    this.pending = '';
  }
}
