/** The text of progress bars, of the lines that stand in for them in a file, and of the summary. */
import { formatBytes, plural } from '../../core/text.js';
import { formatCount, formatDuration } from '../format.js';

const BAR_WIDTH_MAX = 30;
const NAME_WIDTH_MAX = 40;

export interface StageProgress {
  readonly id: number;
  readonly name: string;
  readonly numTasks: number;
  readonly startedAt: number;
  done: number;
  failed: number;
}

export class Totals {
  jobs = 0;
  failedJobs = 0;
  stages = 0;
  tasks = 0;
  failedTasks = 0;
  shuffleBytes = 0;
  spillBytes = 0;
}

/** A name from the user's files, with nothing in it that could steer a terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '?');
}

function countsOf({ done, numTasks, failed }: StageProgress): string {
  const total = formatCount(numTasks);
  return `${formatCount(Math.min(done, numTasks)).padStart(total.length)}/${total}${failed > 0 ? ` (${formatCount(failed)} failed)` : ''}`;
}

/** Narrower than `columns`, as a line that wrapped could not be erased. */
export function barLine(stage: StageProgress, now: number, columns: number, hasColours: boolean): string {
  const paint = (code: number, text: string): string => (hasColours ? `\x1b[${code}m${text}\x1b[0m` : text);
  const label = `Stage ${stage.id} `;
  const figures = ` ${countsOf(stage)}  ${formatDuration(now - stage.startedAt).padStart(6)}  `;
  const room = columns - 1 - label.length - figures.length;
  if (room < 5) return `${label}${countsOf(stage)}`.slice(0, columns - 1);
  const width = Math.min(BAR_WIDTH_MAX, Math.max(5, room - NAME_WIDTH_MAX));
  const filled = Math.floor(width * Math.min(1, stage.done / stage.numTasks));
  // Other scripts may take two columns for a character.
  const name = stage.name.replace(/[^ -~\u00a0-\u052f]/gu, '?').slice(0, room - width);
  const bar = hasColours
    ? paint(33, '━'.repeat(filled)) + paint(90, '━'.repeat(width - filled))
    : '━'.repeat(filled).padEnd(width, '─');
  return `${label}${bar}${figures}${paint(2, name)}`;
}

export function quietLine(stage: StageProgress, now: number): string {
  return `Stage ${stage.id}: ${countsOf(stage).trimStart()} tasks after ${formatDuration(now - stage.startedAt)}, ${printable(stage.name)}.`;
}

export function summaryLine(totals: Totals, elapsedMs: number): string {
  const counted = (count: number, noun: string, failed = 0): string =>
    `${plural(count, noun)}${failed > 0 ? ` (${formatCount(failed)} failed)` : ''}`;
  const work = `${counted(totals.jobs, 'job', totals.failedJobs)}, ${counted(totals.stages, 'stage')} and ${counted(totals.tasks, 'task', totals.failedTasks)}`;
  const moved = Object.entries({ shuffled: totals.shuffleBytes, spilled: totals.spillBytes })
    .filter(([, bytes]) => bytes > 0)
    .map(([verb, bytes]) => `; ${formatBytes(bytes)} ${verb}`);
  return `Ran ${work} in ${formatDuration(elapsedMs)}${moved.join('')}.`;
}
