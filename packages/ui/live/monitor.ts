/** Watches one driver, and passes its events on to the terminal and to the thread that serves the page and writes the log. */
import { loadSecurity, securityOptionsOf } from '../../cluster/security.js';
import { eventTime } from '../../core/driver/announcer.js';
import type { Driver, Watcher } from '../../core/driver/driver.js';
import { usageIntervalOf } from '../../core/driver/options.js';
import { FiresteelError, messageOf } from '../../core/errors.js';
import type { AppEvent } from '../../core/events.js';
import { SUBMITTED_CONF } from '../../core/settings/environment.js';
import type { Conf } from '../../core/settings/resolve.js';
import type { Settings } from '../../core/settings/schema.js';
import type { Status } from '../../core/status.js';
import type { PageOptions } from '../server.js';
import type { AppRecord } from '../status/records.js';
import { Progress } from '../terminal/progress.js';
import { TaskOutput } from '../terminal/task-output.js';
import { createFiles, TIMELINE_NAME } from './files.js';
import { introduction } from './introduction.js';
import { MonitorThread } from './thread-handle.js';
import type { MonitorFiles } from './thread-protocol.js';

export class Monitor implements Watcher {
  readonly status: Status = {
    jobs: () => this.ask('jobs'),
    stages: () => this.ask('stages'),
    executors: () => this.ask('allexecutors'),
    storage: () => this.ask('storage/rdd'),
  };
  /** Resolves to the page's URL, or to undefined if there is no page. */
  readonly opened: Promise<string | undefined>;
  private readonly startedAt = eventTime();
  private readonly thread: MonitorThread | undefined;
  private readonly progress: Progress;
  private readonly output: TaskOutput;
  /** Records wait here until the application has its id. */
  private early: AppRecord[] | undefined = [];
  private files: MonitorFiles = {};

  constructor(
    private readonly driver: Driver,
    private readonly conf: Conf,
  ) {
    const { settings, log } = driver;
    const usageIntervalMs = usageIntervalOf(settings);
    if (usageIntervalMs !== undefined) {
      const retention = {
        jobs: settings['spark.ui.retainedJobs'],
        stages: settings['spark.ui.retainedStages'],
        tasks: settings['spark.ui.retainedTasks'],
      };
      this.thread = new MonitorThread({ page: pageOptions(settings), retention, usageIntervalMs }, (message) =>
        log.write('warn', message),
      );
    }
    this.opened = this.open();
    this.progress = new Progress(settings['spark.ui.showConsoleProgress'], log, SUBMITTED_CONF in process.env);
    this.output = new TaskOutput(settings, (line) => this.record(line));
    log.onWrite = (level, message) => this.record({ type: 'driverLog', time: eventTime(), level, message });
    driver.events.listeners.add((event) => this.receive(event));
    driver.watcher = this;
  }

  private get hasFiles(): boolean {
    return (this.files.eventLog ?? this.files.timeline) !== undefined;
  }

  /** Call it once the driver has started. */
  begin(pageUrl: string | undefined): void {
    const { applicationId, settings } = this.driver;
    const { early = [], thread } = this;
    this.files = createFiles(settings, applicationId);
    this.early = undefined;
    thread?.write(introduction(applicationId, this.startedAt, this.conf, settings));
    for (const record of early) thread?.write(record);
    thread?.begin(this.files);
    if (this.hasFiles) process.on('exit', this.onExit);
    this.progress.begin(pageUrl);
  }

  beforeStop(): Promise<void> | undefined {
    this.output.flush();
    const prefix = this.files.timeline?.slice(0, -TIMELINE_NAME.length);
    return prefix === undefined
      ? undefined
      : import('./profiles.js').then(({ saveProfiles }) => saveProfiles(this.driver, prefix));
  }

  async stop(reason: Error | undefined): Promise<void> {
    this.progress.end();
    this.record({ type: 'applicationEnd', time: eventTime(), error: reason?.message });
    await this.thread?.stop(this.hasFiles);
    process.off('exit', this.onExit);
  }

  private readonly onExit = (code: number): void => {
    this.record({
      type: 'applicationEnd',
      time: eventTime(),
      error: code === 0 ? undefined : `The program exited with status ${code}.`,
    });
    this.thread?.finishNow();
  };

  /** Only an address that was asked for can keep the application from starting. */
  private async open(): Promise<string | undefined> {
    try {
      return await this.thread?.listening;
    } catch (error) {
      const problem = `Cannot serve the application's page: ${messageOf(error)}.`;
      if (this.driver.settings['firesteel.ui.host'] !== undefined)
        throw new FiresteelError(`${problem} Check firesteel.ui.host and spark.ui.port.`);
      if (!this.driver.isStopped) this.driver.log.write('warn', problem);
      return undefined;
    }
  }

  private async ask<T>(path: string): Promise<T> {
    if (this.thread) return JSON.parse(await this.thread.ask(path)) as T;
    throw new FiresteelError('No figures are kept while spark.ui.enabled is false. Turn it on, or use addListener.');
  }

  private receive(event: AppEvent): void {
    if (event.type === 'output') return this.output.receive(event);
    if (event.type === 'taskEnd') this.output.endTask(event);
    this.progress.receive(event);
    this.record(event);
  }

  private record(record: AppRecord): void {
    if (this.early) this.early.push(record);
    else this.thread?.write(record);
  }
}

function pageOptions(settings: Settings): PageOptions | undefined {
  if (!settings['spark.ui.enabled']) return undefined;
  const host = settings['firesteel.ui.host'];
  const security = host === undefined ? {} : loadSecurity(securityOptionsOf(settings));
  return { host: host ?? '127.0.0.1', port: settings['spark.ui.port'], takesAnyPort: true, security, insecure: false };
}
