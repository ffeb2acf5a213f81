/**
 * Firesteel's own child processes get their settings, secrets included, as one line on standard input, where no
 * process list shows them. The pipe then stays open: its end tells the child that its parent has died.
 */
import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';
import type { Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { HEAP_FLAGS } from '../../core/garbage.js';
import { entryPoint, type EntryPoint } from '../../core/installation.js';
import { SUBMITTED_CONF } from '../../core/settings/environment.js';

/** NODE_OPTIONS would carry the driver's loaders, debugger port and heap size into processes that have their own. */
const WITHHELD_VARIABLES = new Set(['FIRESTEEL_SECRET', 'NODE_OPTIONS', 'NODE_CHANNEL_FD', SUBMITTED_CONF]);

/** The child leads its own process group, so Ctrl-C does not reach it and what it starts can be ended with it. */
export function spawnNode(
  entry: EntryPoint,
  options: { stdio: StdioOptions; cwd?: string; env?: NodeJS.ProcessEnv; flags?: readonly string[] },
): ChildProcess {
  const inherited = Object.entries(process.env).filter(([name]) => !WITHHELD_VARIABLES.has(name));
  const child = spawn(process.execPath, [...HEAP_FLAGS, ...(options.flags ?? []), fileURLToPath(entryPoint(entry))], {
    stdio: options.stdio,
    cwd: options.cwd,
    env: { ...Object.fromEntries(inherited), ...options.env },
    detached: true,
    windowsHide: true,
  });
  // A write to a child that has died fails. Its exit is reported by itself.
  child.stdin?.on('error', () => undefined);
  return child;
}

export function sendSettings(child: ChildProcess, settings: object): void {
  child.stdin?.write(`${JSON.stringify(settings)}\n`);
}

/** Lets this process end while the child runs. */
export function unrefChild(child: ChildProcess): void {
  child.unref();
  for (const stream of child.stdio) (stream as Socket | null)?.unref();
}

export function signalGroup({ pid }: ChildProcess, signal: NodeJS.Signals): void {
  try {
    if (pid !== undefined) process.kill(process.platform === 'win32' ? pid : -pid, signal);
  } catch {
    // The whole group has ended already.
  }
}

export function describeExit(code: number | null, signal: NodeJS.Signals | null): string {
  return signal ? `it was ended by ${signal}` : `it exited with status ${code}`;
}

/** The child's side: resolves to its settings, and calls `onOrphaned` when the parent has gone or let go. */
export function receiveSettings<T>(onOrphaned: () => void): Promise<T> {
  return new Promise((resolve) => {
    let text = '';
    process.stdin.setEncoding('utf8').on('close', onOrphaned).on('error', onOrphaned);
    process.stdin.on('data', (chunk: string) => (text += chunk).endsWith('\n') && resolve(JSON.parse(text) as T));
  });
}
