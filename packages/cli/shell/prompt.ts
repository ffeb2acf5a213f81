/**
 * Reads input and runs it, one piece at a time. Node's own REPL would run a pasted line while the one before still
 * awaits, and would take a line that begins with `.map(` for a command.
 */
import { clearLine, createInterface, cursorTo, type Interface } from 'node:readline';
import { compile, type Compiled } from './compile.js';
import { complete } from './completion.js';
import { addToHistory, HISTORY_LINES_MAX, readHistory } from './history-file.js';
import { describeError, describeValue, LAST_VALUE, remember, run } from './session.js';

const PROMPT = 'firesteel> ';
const CONTINUATION = '       ... ';

/** Lines that arrive this close together were pasted. */
const PASTE_MS = 20;

const HELP = `Type TypeScript. The context is \`sc\`, and the last value is \`_\`. Promises are awaited.
  .map(...)  a line that begins with a dot goes on from the last value
  Tab        completes a name
  Ctrl-C     cancels the running jobs, or drops what has been typed
  .exit      or Ctrl-D, leaves
`;

/** A line that can only go on from the one before, as in a chain of methods. */
const CONTINUES = /^\s*(\??\.[A-Za-z_$]|else\b|catch\b|finally\b)/;
const COMMAND = /^\s*\.(exit|help)\s*$/;

export class Prompt {
  private readonly isTerminal = process.stdin.isTTY && process.stdout.isTTY;
  private readonly reader: Interface;
  /** Lines that have arrived and not been looked at. */
  private readonly lines: string[] = [];
  /** The beginning of a statement. */
  private unfinished = '';
  private isClosed = false;
  private wake = (): void => undefined;
  private interruptInput: (() => void) | undefined;

  constructor(private readonly cancelJobs: () => void) {
    const { stdin: input, stdout: output } = process;
    this.reader = this.isTerminal
      ? createInterface({
          input,
          output,
          completer: (line: string) => complete(line),
          history: readHistory(),
          historySize: HISTORY_LINES_MAX,
        })
      : createInterface({ input, crlfDelay: Infinity });
    this.reader.on('line', (line) => {
      if (this.isTerminal) addToHistory(line);
      this.lines.push(line);
      this.wake();
    });
    this.reader.on('close', () => ((this.isClosed = true), this.wake()));
    this.reader.on('SIGINT', () => this.interrupt());
  }

  /** Resolves to the exit code. Input that is not a terminal is a script, which ends at its first error. */
  async serve(): Promise<number> {
    for (let input = await this.next(); input !== undefined; input = await this.next()) {
      const command = this.unfinished === '' ? COMMAND.exec(input)?.[1] : undefined;
      if (command === 'exit') break;
      if (command === 'help') process.stdout.write(HELP);
      else if (!(await this.enter(input)) && !this.isTerminal) return 1;
    }
    if (this.isTerminal || this.unfinished === '') return 0;
    process.stderr.write('SyntaxError: The input ends in the middle of a statement.\n');
    return 1;
  }

  close(): void {
    this.reader.close();
  }

  interrupt(): void {
    this.lines.length = 0;
    if (this.interruptInput) return this.interruptInput();
    const isEmpty = this.unfinished === '' && this.reader.line === '';
    this.unfinished = '';
    if (!this.isTerminal) return this.close();
    process.stdout.write(isEmpty ? '\n(To leave, press Ctrl-D or type .exit)\n' : '\n');
    // Ctrl-E and Ctrl-U: to the end of the line, and delete it.
    for (const name of ['e', 'u']) this.reader.write(null, { ctrl: true, name });
    this.showPrompt();
  }

  /** For what happens while the prompt is showing. */
  report(error: unknown): void {
    const isWaiting = this.isTerminal && !this.interruptInput && !this.isClosed;
    if (isWaiting) cursorTo(process.stdout, 0, undefined, () => undefined);
    if (isWaiting) clearLine(process.stdout, 0);
    process.stderr.write(`${describeError(error)}\n`);
    if (isWaiting) this.showPrompt();
  }

  /** A line, with those that go on from it. Undefined at the end of the input. */
  private async next(): Promise<string | undefined> {
    const { lines } = this;
    if (lines.length === 0) this.showPrompt();
    while (lines.length === 0 && !this.isClosed) await new Promise<void>((resolve) => (this.wake = resolve));
    const taken = lines.splice(0, 1);
    while (taken.length > 0) {
      if (lines.length === 0 && !this.isClosed) await new Promise((resolve) => setTimeout(resolve, PASTE_MS));
      const ahead = lines.findIndex((line) => !/^\s*(\/\/.*)?$/.test(line));
      if (ahead < 0 || !CONTINUES.test(lines[ahead]) || COMMAND.test(lines[ahead])) return taken.join('\n');
      taken.push(...lines.splice(0, ahead + 1));
    }
    if (!this.isClosed) return this.next();
    if (this.isTerminal) process.stdout.write('\n');
    return undefined;
  }

  /** Returns whether it went well. */
  private async enter(input: string): Promise<boolean> {
    const source = `${this.unfinished}${this.unfinished === '' && /^\s*\.[A-Za-z_$]/.test(input) ? LAST_VALUE : ''}${input}\n`;
    this.unfinished = '';
    try {
      const compiled = source.trim() === '' ? null : compile(source);
      if (compiled === undefined) this.unfinished = source;
      const value = compiled ? await this.evaluate(compiled) : undefined;
      if (value === undefined) return true;
      remember(value);
      process.stdout.write(`${describeValue(value)}\n`);
      return true;
    } catch (error) {
      // The rest of a paste most likely depends on what failed.
      this.lines.length = 0;
      process.stderr.write(`${describeError(error)}\n`);
      return false;
    }
  }

  private async evaluate(compiled: Compiled): Promise<unknown> {
    const interrupted = new Promise<never>((_, reject) => {
      this.interruptInput = () => {
        this.cancelJobs();
        // A cancelled action says so itself. This is for input that awaits something else.
        setTimeout(() =>
          reject(Object.assign(new Error('The input was left running.'), { name: 'Interrupted', stack: '' })),
        );
      };
    });
    try {
      return await Promise.race([this.withSignals(() => run(compiled)), interrupted]);
    } finally {
      this.interruptInput = undefined;
    }
  }

  /** In raw mode Ctrl-C is a key, which a busy thread would never read. */
  private withSignals<T>(work: () => T): T {
    const isRaw = this.isTerminal && !this.isClosed;
    if (isRaw) process.stdin.setRawMode(false);
    try {
      return work();
    } finally {
      if (isRaw) process.stdin.setRawMode(true);
    }
  }

  private showPrompt(): void {
    if (!this.isTerminal || this.isClosed) return;
    this.reader.setPrompt(this.unfinished === '' ? PROMPT : CONTINUATION);
    this.reader.prompt(true);
  }
}
