import { JOB_DESCRIPTION, JOB_GROUP } from './driver/jobs.js';
import type { LogLevel } from './driver/log.js';
import type { AppEvent } from './events.js';
import { VERSION } from './installation.js';
import { checkArgument, checkConstruction } from './rdd/arguments.js';
import type { Engine, LocalState } from './rdd/engine.js';
import type { Conf } from './settings/resolve.js';
import { settingsSchema } from './settings/schema.js';
import type { Status } from './status.js';

/**
 * The part of a context that describes the application and steers its jobs. Groups, tags and properties apply to
 * the actions started later in the same chain of async calls, as Spark's apply to a thread.
 */
export abstract class JobControl {
  readonly version: string = VERSION;

  /** @internal */
  constructor(
    /** @internal */ readonly engine: Engine,
    private readonly conf: Conf,
    /** The address of the application's page and REST API, or undefined if it has none. */
    readonly uiWebUrl: string | undefined,
    /** Its jobs, stages, executors and caches, as the REST API gives them. */
    readonly status: Status,
    /** When the application started, in milliseconds since 1970. */
    readonly startTime: number,
  ) {
    checkConstruction(engine?.driver !== undefined, 'Context', 'Use `await Context.create({ master })`.');
  }

  get applicationId(): string {
    return this.engine.driver.applicationId;
  }

  get appName(): string {
    return this.conf['spark.app.name'];
  }

  get master(): string {
    return this.engine.driver.settings['spark.master'].url;
  }

  get isStopped(): boolean {
    return this.engine.driver.isStopped;
  }

  /** The settings that were given, as text. */
  getConf(): ReadonlyMap<string, string> {
    return new Map(Object.entries(this.conf));
  }

  setLogLevel(level: LogLevel | Uppercase<LogLevel>): void {
    const parsed = settingsSchema.shape['spark.log.level'].safeParse(level);
    checkArgument(parsed.success, 'The log level', parsed.error?.issues[0].message ?? '', level);
    this.engine.driver.log.level = parsed.data;
  }

  /** Calls `listener` with every event from now on. Returns a function that removes it. */
  addListener(listener: (event: AppEvent) => void): () => void {
    const { listeners } = this.engine.driver.events;
    listeners.add(listener);
    return () => void listeners.delete(listener);
  }

  /** `undefined` removes the property. `spark.scheduler.pool` picks a FAIR pool. */
  setLocalProperty(key: string, value: string | undefined): void {
    const properties = new Map(this.engine.currentLocalState().properties);
    if (value === undefined || value === null) properties.delete(key);
    else properties.set(key, value);
    this.changeLocalState({ properties });
  }

  getLocalProperty(key: string): string | undefined {
    return this.engine.currentLocalState().properties.get(key);
  }

  setJobGroup(groupId: string, description?: string): void {
    this.setLocalProperty(JOB_GROUP, groupId);
    this.setJobDescription(description);
  }

  clearJobGroup(): void {
    this.setLocalProperty(JOB_GROUP, undefined);
    this.setJobDescription(undefined);
  }

  setJobDescription(description: string | undefined): void {
    this.setLocalProperty(JOB_DESCRIPTION, description);
  }

  addJobTag(tag: string): void {
    this.changeLocalState({ tags: new Set([...this.getJobTags(), tag]) });
  }

  removeJobTag(tag: string): void {
    this.changeLocalState({ tags: new Set([...this.getJobTags()].filter((other) => other !== tag)) });
  }

  clearJobTags(): void {
    this.changeLocalState({ tags: new Set() });
  }

  getJobTags(): ReadonlySet<string> {
    return this.engine.currentLocalState().tags;
  }

  /** The group's running actions reject with a `JobCancelledError`, and their tasks are stopped. */
  cancelJobGroup(groupId: string): void {
    this.engine.driver.cancel(({ scope }) => scope.properties.get(JOB_GROUP) === groupId, `with its group, ${groupId}`);
  }

  cancelJobsWithTag(tag: string): void {
    this.engine.driver.cancel(({ scope }) => scope.tags.has(tag), `by its tag, ${tag}`);
  }

  /** Listeners learn the ids of jobs. */
  cancelJob(jobId: number): void {
    this.engine.driver.cancel(({ id }) => id === jobId, 'by cancelJob');
  }

  cancelAllJobs(): void {
    this.engine.driver.cancel(() => true, 'by cancelAllJobs');
  }

  /** Cancels what is running and gives back every core, process and scratch file. It happens by itself at exit. */
  stop(): Promise<void> {
    return this.engine.driver.stop();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  private changeLocalState(change: Partial<LocalState>): void {
    this.engine.localState.enterWith({ ...this.engine.currentLocalState(), ...change });
  }
}
