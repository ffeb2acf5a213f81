/** Brings what tasks print to the driver's own streams: whole lines, each with its task's name, and not too many. */
import type { EventOf } from '../../core/events.js';
import type { Settings } from '../../core/settings/schema.js';
import { plural } from '../../core/text.js';
import { shorten } from '../format.js';

const LINE_LENGTH_MAX = 10_000;

/** So many seconds' worth of lines may come at once. */
const BURST_SECONDS = 10;

type Output = EventOf<'output'>;

export class TaskOutput {
  /** Lines that have no end yet, by their stream and label. */
  private readonly unfinished = new Map<string, Output>();
  private readonly linesPerSecond: number;
  private readonly isPlain: Record<Output['stream'], boolean>;
  private allowance: number;
  private refilledAt = 0;
  private droppedLines = 0;
  private noticeTimer: NodeJS.Timeout | undefined;

  /** `keep` gets each line that the limit lets through, without its end. */
  constructor(
    settings: Pick<Settings, 'firesteel.taskOutput' | 'firesteel.taskOutput.linesPerSecond'>,
    private readonly keep: (line: Output) => void,
  ) {
    const mode = settings['firesteel.taskOutput'];
    // Standard output that goes to a file or a pipe is data, and every byte of it has to arrive as it is.
    this.isPlain = { stdout: mode === 'plain' || (mode === 'auto' && !process.stdout.isTTY), stderr: mode === 'plain' };
    this.linesPerSecond = settings['firesteel.taskOutput.linesPerSecond'];
    this.allowance = BURST_SECONDS * this.linesPerSecond;
  }

  receive(output: Output): void {
    if (this.isPlain[output.stream]) process[output.stream].write(output.text);
    const key = `${output.stream} ${labelOf(output)}`;
    const lines = `${this.unfinished.get(key)?.text ?? ''}${output.text}`.split(/\r?\n/);
    const rest = lines[lines.length - 1].length < LINE_LENGTH_MAX ? lines.pop() : '';
    if (rest) this.unfinished.set(key, { ...output, text: rest });
    else this.unfinished.delete(key);
    for (const text of lines) this.emit({ ...output, text: shorten(text, LINE_LENGTH_MAX) });
  }

  endTask({ executorId, stageId, partition }: EventOf<'taskEnd'>): void {
    if (this.unfinished.size === 0) return;
    this.finishLines(
      (line) => line.executorId === executorId && line.task?.stageId === stageId && line.task.partition === partition,
    );
  }

  flush(): void {
    this.finishLines(() => true);
    this.noteDropped();
  }

  private finishLines(matches: (line: Output) => boolean): void {
    for (const [key, line] of this.unfinished) if (matches(line) && this.unfinished.delete(key)) this.emit(line);
  }

  private emit(line: Output): void {
    const isLabelled = !this.isPlain[line.stream];
    const refill = ((line.time - this.refilledAt) / 1000) * this.linesPerSecond;
    this.allowance = Math.min(BURST_SECONDS * this.linesPerSecond, this.allowance + Math.max(0, refill));
    this.refilledAt = Math.max(this.refilledAt, line.time);
    if (this.allowance >= 1) {
      this.allowance--;
      this.keep(line);
      if (isLabelled) process[line.stream].write(`[${labelOf(line)}] ${line.text}\n`);
    } else if (isLabelled) {
      this.droppedLines++;
      this.noticeTimer ??= setTimeout(() => this.noteDropped(), 1000).unref();
    }
  }

  private noteDropped(): void {
    clearTimeout(this.noticeTimer);
    this.noticeTimer = undefined;
    if (this.droppedLines === 0) return;
    process.stderr.write(
      `firesteel: Left out ${plural(this.droppedLines, 'line')} that tasks printed. Set firesteel.taskOutput to plain to see all.\n`,
    );
    this.droppedLines = 0;
  }
}

function labelOf({ executorId, task }: Output): string {
  return `${task ? `stage ${task.stageId}, partition ${task.partition}, ` : ''}executor ${executorId}`;
}
