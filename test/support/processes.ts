import { spawn, type SpawnOptions } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export const FIRESTEEL = join(resolve(import.meta.dirname, '../..'), 'bin/firesteel.js');

export type Running = ReturnType<typeof start>;

/** Starts a process and gathers what it prints. The environment is cleared of whatever would steer Firesteel. */
export function start(command: string[], options: SpawnOptions = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(FIRESTEEL_|SPARK_|npm_|MASTER$|NODE_OPTIONS$|FORCE_COLOR$)/.test(name),
  );
  const env = { ...Object.fromEntries(inherited), ...options.env };
  const child = spawn(command[0], command.slice(1), { ...options, env, stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const)
    child[stream].setEncoding('utf8').on('data', (text) => (output[stream] += text));
  const began = performance.now();
  let hasEnded = false;
  const ended = new Promise<{ code: number | null; stdout: string; stderr: string; seconds: number }>(
    (resolve, reject) =>
      child
        .on('error', reject)
        .on(
          'close',
          (code) => ((hasEnded = true), resolve({ code, ...output, seconds: (performance.now() - began) / 1000 })),
        ),
  );
  return {
    pid: child.pid!,
    output,
    ended,
    kill: (signal: NodeJS.Signals) => void child.kill(signal),
    /** Signals the process and all that it has started, as a failing machine would. */
    killTree(signal: NodeJS.Signals = 'SIGKILL') {
      if (child.exitCode === null && child.signalCode === null)
        signalAll([child.pid!, ...descendantsOf(child.pid!)], signal);
    },
    /** Resolves to the match once it has been printed. */
    printed: (pattern: RegExp, stream: 'stdout' | 'stderr' = 'stdout') =>
      eventually(
        () => {
          const match = pattern.exec(output[stream]);
          if (!match && hasEnded)
            throw new Error(`${command.join(' ')} ended without printing ${pattern}:\n${output.stderr}`);
          return match;
        },
        `${pattern} from ${command.join(' ')}`,
      ),
  };
}

export const firesteel = (args: string[], options?: SpawnOptions) =>
  start([process.execPath, FIRESTEEL, ...args], options);

export async function eventually<T>(
  check: () => T | Promise<T>,
  what: string,
  timeoutMs = 60_000,
): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(20)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${what}.`);
}

function statusOf(pid: number | string) {
  try {
    const [state, parent] = readFileSync(`/proc/${pid}/stat`, 'utf8')
      .replace(/^.*\) /s, '')
      .split(' ');
    return state === 'Z' ? undefined : { pid: Number(pid), parent: Number(parent) };
  } catch {
    return undefined;
  }
}

export const isAlive = (pid: number) => statusOf(pid) !== undefined;

export function descendantsOf(pid: number): number[] {
  const all = readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && statusOf(name)) || []);
  const found = [pid];
  for (const parent of found) found.push(...all.filter((other) => other.parent === parent).map((other) => other.pid));
  return found.slice(1);
}

export function signalAll(pids: number[], signal: NodeJS.Signals) {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended already.
    }
  }
}

/** A standard error that has nothing but the summary with which a submitted program ends. */
export const SUMMARY_ALONE = /^firesteel: Ran [^\n]*\.\n$/;
