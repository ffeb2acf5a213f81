/** Starts and reaps one application's executors on this machine, for a worker or for local mode. */
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import { codeOf, FiresteelError, messageOf } from '../../core/errors.js';
import { BUSY_HEAP_FLAGS } from '../../core/garbage.js';
import { scratch, type ExecutorConfig } from '../../executor/config.js';
import { describeExit, sendSettings, signalGroup, spawnNode, unrefChild } from './child.js';
import type { ExecutorLaunch } from './executor-process.js';

const STDERR_KEPT_CHARACTERS = 4000;
const OUTPUT_FLUSH_MS = 200;
const FOLDER_PREFIX = `firesteel-${hostname().replace(/\W/g, '')}-`;

export interface HostedExecutor {
  readonly pid: number | undefined;
  readonly link: Duplex;
  /** Resolves to the reason, once the process and its files are gone. */
  readonly exited: Promise<string>;
  kill(): void;
}

export class ExecutorHost {
  /** The application's scratch folder. Only this user can enter it. */
  readonly folder: string;
  private readonly executors = new Set<HostedExecutor>();

  constructor(
    scratchRoot: string,
    private readonly peers: ExecutorLaunch['peers'],
  ) {
    try {
      mkdirSync(scratchRoot, { recursive: true });
      this.folder = mkdtempSync(join(scratchRoot, `${FOLDER_PREFIX}${process.pid}-`));
    } catch (error) {
      throw new FiresteelError(
        `Cannot make a scratch folder in ${scratchRoot}: ${messageOf(error)}. Choose another with spark.local.dir or --work-dir.`,
      );
    }
  }

  /** `environment` is the application's, and overrules this process's. */
  start(config: Omit<ExecutorConfig, 'folder'>, environment: Readonly<Record<string, string>>): HostedExecutor {
    // Each task may keep one of libuv's threads busy with a query. The usual four stay free for files and the network.
    const poolSize = Math.max(
      config.cores + 4,
      Number(environment.UV_THREADPOOL_SIZE ?? process.env.UV_THREADPOOL_SIZE) || 0,
    );
    // LC_ALL would overrule the locale that the application asks for.
    const locale =
      'LC_MESSAGES' in environment && process.env.LC_ALL ? { LC_ALL: undefined, LANG: process.env.LC_ALL } : {};
    const env = { ...locale, ...environment, UV_THREADPOOL_SIZE: String(poolSize) };
    // On Windows a plain pipe blocks a write while a read waits. Elsewhere `overlapped` is a plain pipe.
    const child = spawnNode('executor', {
      stdio: ['pipe', 'ignore', 'pipe', 'overlapped'],
      env,
      flags: BUSY_HEAP_FLAGS,
    });
    sendSettings(child, { config: { ...config, folder: this.folder }, peers: this.peers } satisfies ExecutorLaunch);
    unrefChild(child);
    let stderr = '';
    child.stderr
      ?.setEncoding('utf8')
      .on('data', (text: string) => (stderr = stderr.length < STDERR_KEPT_CHARACTERS ? stderr + text : text));
    const ended = new Promise<string>((resolve) => {
      child.on('error', (error) => resolve(`it could not be started: ${error.message}`));
      child.on('exit', (code, signal) => {
        signalGroup(child, 'SIGKILL');
        // Its last words may still be in its pipes, which close at once unless something that it started holds them.
        const report = (): void => resolve(explain(describeExit(code, signal), stderr));
        const timer = setTimeout(report, OUTPUT_FLUSH_MS);
        child.on('close', () => (clearTimeout(timer), report()));
      });
    });
    const link = (child.stdio[3] as Duplex).on('error', () => undefined);
    const executor: HostedExecutor = {
      pid: child.pid,
      link,
      kill: () => void (child.exitCode === null && child.signalCode === null && signalGroup(child, 'SIGKILL')),
      exited: ended.then(async (reason) => {
        await remove(join(this.folder, scratch.executor(config.executorId)));
        this.executors.delete(executor);
        return reason;
      }),
    };
    this.executors.add(executor);
    return executor;
  }

  /** Ends the executors and deletes the scratch folder. */
  async stop(): Promise<void> {
    await Promise.all(
      [...this.executors].map((executor) => (executor.kill(), executor.link.resume(), executor.exited)),
    );
    await remove(this.folder);
  }

  /** For when this process is about to exit and cannot wait. */
  stopNow(): void {
    for (const executor of this.executors) executor.kill();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5, retryDelay: 10 });
  }
}

function remove(folder: string): Promise<void> {
  // What cannot be deleted now is swept up when a worker next starts.
  return rm(folder, { recursive: true, force: true, maxRetries: 3 }).catch(() => undefined);
}

function explain(exit: string, stderr: string): string {
  if (/heap out of memory|invalid (table|array|size)|Fatal JavaScript/i.test(stderr)) {
    return 'it ran out of memory. Raise --executor-memory, or hold less at once';
  }
  const complaint = /^\w*Error\b.*/m.exec(stderr)?.[0];
  return complaint ? `${exit} (${complaint.slice(0, 500)})` : exit;
}

/** Deletes the scratch folders of this machine's processes that died with all their executors. */
export function sweepScratch(scratchRoot: string): void {
  mkdirSync(scratchRoot, { recursive: true });
  for (const name of readdirSync(scratchRoot)) {
    const pid = name.startsWith(FOLDER_PREFIX) && /^(\d+)-\w{6}$/.exec(name.slice(FOLDER_PREFIX.length))?.[1];
    // In a container a restarted worker has the process id of the one before it.
    if (pid && (Number(pid) === process.pid || !isRunning(Number(pid)))) void remove(join(scratchRoot, name));
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) !== 'ESRCH';
  }
}
