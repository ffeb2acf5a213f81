/** Shows how stages are getting on: as bars on a terminal, and as a line now and then elsewhere. All goes to standard error. */
import { eventTime } from '../../core/driver/announcer.js';
import type { DriverLog } from '../../core/driver/log.js';
import type { AppEvent } from '../../core/events.js';
import { barLine, quietLine, summaryLine, Totals, type StageProgress } from './lines.js';
import { screen } from './screen.js';

const TICK_MS = 100;

/** Work that is over sooner than this shows no bar, and no line. A pause of a second starts the count again. */
const FIRST_BAR_MS = 300;
const FIRST_LINE_MS = 5000;
const PAUSE_MS = 1000;
const LINE_EVERY_MS = 10_000;
const STAGES_SHOWN_MAX = 4;

/** `process.exit` stops no context. They share a listener, as Node warns of more than ten. */
const unended = new Set<Progress>();
const endAll = (): void => unended.forEach((progress) => progress.end());

export class Progress {
  private readonly stages = new Map<number, StageProgress>();
  private readonly totals = new Totals();
  private readonly startedAt = eventTime();
  private readonly isTerminal = process.stderr.isTTY && process.env.TERM !== 'dumb';
  private timer: NodeJS.Timeout | undefined;
  /** The page's URL, until it has been said. */
  private pageUrl: string | undefined;
  private busySince = 0;
  private idleSince = 0;
  private lastLineAt = 0;

  /**
   * With `isWanted` undefined, the log's level decides. Away from a terminal, a short run then has a summary only if
   * `isSubmitted`: otherwise Firesteel is a library in someone's script or tests, whose output is theirs.
   */
  constructor(
    private readonly isWanted: boolean | undefined,
    private readonly log: DriverLog,
    private readonly isSubmitted: boolean,
  ) {}

  private get isOn(): boolean {
    return this.isWanted ?? this.log.enables('warn');
  }

  begin(pageUrl: string | undefined): void {
    this.pageUrl = pageUrl;
    if (this.log.enables('info') || (this.isOn && (this.isTerminal || this.isWanted))) this.sayPage();
    if (this.isWanted === false) return;
    if (this.isTerminal) screen.join(this);
    this.timer = setInterval(() => this.tick(), this.isTerminal ? TICK_MS : 10 * TICK_MS).unref();
    if (unended.size === 0) process.on('exit', endAll);
    unended.add(this);
  }

  receive(event: AppEvent): void {
    const { stages, totals } = this;
    switch (event.type) {
      case 'taskEnd': {
        const stage = stages.get(event.stageId);
        const hasFailed = event.error !== undefined;
        if (stage && event.status === 'succeeded') stage.done++;
        if (stage && hasFailed) stage.failed++;
        totals.tasks++;
        totals.failedTasks += Number(hasFailed);
        totals.shuffleBytes += event.metrics.shuffleBytesWritten;
        totals.spillBytes += event.metrics.spillBytes;
        return;
      }
      case 'stageStart': {
        const { stageId: id, name, numTasks, time } = event;
        if (stages.size === 0 && time - this.idleSince > PAUSE_MS) this.busySince = time;
        totals.stages++;
        return void stages.set(id, { id, name, numTasks, startedAt: time, done: 0, failed: 0 });
      }
      case 'stageEnd':
        this.idleSince = event.time;
        return void stages.delete(event.stageId);
      case 'jobEnd':
        totals.jobs++;
        totals.failedJobs += Number(event.error !== undefined && !event.isCancelled);
        return;
      default:
        return;
    }
  }

  end(): void {
    if (!unended.delete(this)) return;
    if (unended.size === 0) process.off('exit', endAll);
    clearInterval(this.timer);
    if (this.isTerminal) screen.leave(this);
    const isExpected = this.isSubmitted || this.isTerminal || this.isWanted || this.lastLineAt > 0;
    if (this.isOn && isExpected && this.totals.jobs > 0) say(summaryLine(this.totals, eventTime() - this.startedAt));
  }

  private tick(): void {
    const now = eventTime();
    const isDue = this.isOn && now - this.busySince >= (this.isTerminal ? FIRST_BAR_MS : FIRST_LINE_MS);
    const shown = isDue ? [...this.stages.values()].slice(0, STAGES_SHOWN_MAX) : [];
    if (this.isTerminal) {
      const { stderr } = process;
      return screen.show(
        this,
        shown.map((stage) => barLine(stage, now, stderr.columns || 80, stderr.hasColors())),
      );
    }
    if (shown.length === 0 || now - this.lastLineAt < LINE_EVERY_MS) return;
    this.lastLineAt = now;
    this.sayPage();
    for (const stage of shown) say(quietLine(stage, now));
  }

  private sayPage(): void {
    if (this.pageUrl !== undefined) say(`Follow this application at ${this.pageUrl}`);
    this.pageUrl = undefined;
  }
}

/** A reader that has gone, as in `2>&1 | head`, must not fail a program that has done its work. */
function say(line: string): void {
  process.stderr.write(`firesteel: ${line}\n`, (error) => error && process.stderr.once('error', () => undefined));
}
