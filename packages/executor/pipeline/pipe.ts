import { createRequire } from 'node:module';
import { codeOf, FiresteelError } from '../../core/errors.js';
import { decodeLines } from '../files/decoding.js';
import { cutLines } from '../files/lines.js';
import { lineOf } from '../files/writers.js';
import { callHost } from '../thread/host.js';
import type { Task } from '../thread/task.js';
import { pull, rowsOf, type Stream } from './stream.js';

const STDERR_KEPT_CHARACTERS = 2000;

export function* pipe(
  task: Task,
  command: readonly string[],
  env: Readonly<Record<string, string>>,
  parent: Stream,
): Stream {
  let linesBefore = 0;
  const place = (index: number): string => `Line ${linesBefore + index + 1} of the output of ${command[0]}`;
  for (const lines of cutLines(outputOf(task, command, env, parent), 'utf-8', {
    position: 0,
    end: Infinity,
    skipsFirst: false,
  })) {
    yield lines instanceof Promise ? lines : [decodeLines(lines, 'utf-8', place)];
    if (!(lines instanceof Promise)) linesBefore += lines.starts.length;
  }
}

/** Feeds the program and reads it in turn, so that neither of its pipes can fill up and stall the other. */
function* outputOf(task: Task, [program, ...args]: readonly string[], env: object, parent: Stream): Stream<Buffer> {
  const { spawn } = createRequire(import.meta.url)('node:child_process') as typeof import('node:child_process');
  const child = spawn(program, args, { env: { ...process.env, ...env } });
  const { pid, stdin, stdout } = child;
  let ending: string | Error | undefined;
  let stderr = '';
  let wake = (): void => undefined;
  if (pid !== undefined) callHost('trackProcess', pid, true);
  task.defer(() => [stdin, stdout, child.stderr].forEach((stream) => stream.destroy()));
  child.on('error', (error) => ((ending = error), wake()));
  child.on('exit', () => callHost('trackProcess', pid as number, false));
  child.on('close', (code, signal) => ((ending ??= signal ?? `status ${code}`), wake()));
  child.stderr
    .setEncoding('utf8')
    .on('data', (text: string) => (stderr = (stderr + text).slice(-STDERR_KEPT_CHARACTERS)));
  stdout.on('readable', () => wake());
  // A program may stop reading early, as `head` does. Its exit status says whether that was a failure.
  stdin.on('drain', () => wake()).on('error', () => wake());

  const input = parent[Symbol.iterator]();
  while (ending === undefined) {
    const chunk = stdout.read() as Buffer | null;
    if (chunk) {
      yield chunk;
    } else if (stdin.writable && !stdin.writableNeedDrain) {
      const batch = yield* pull(input);
      if (batch) stdin.write(`${rowsOf(batch).map(lineOf).join('\n')}\n`);
      else stdin.end();
    } else {
      yield new Promise<void>((resolve) => (wake = resolve));
    }
  }
  if (ending === 'status 0') return;
  if (typeof ending === 'string') throw new Error(`${program} ended with ${ending}. ${stderr.trim()}`);
  throw new FiresteelError(
    `Cannot run ${program} on worker ${task.config.worker}: ${codeOf(ending)}. Install it there, or ship it with --files.`,
  );
}
