/** Runs a user's program in a Node process of its own, which is what lets `--driver-memory` bound it. */
import { spawn, type ChildProcess } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { FiresteelError } from '../core/errors.js';
import { HEAP_FLAGS } from '../core/garbage.js';
import { entryPoint } from '../core/installation.js';
import { residentLimit } from '../core/limits.js';
import { SUBMITTED_CONF } from '../core/settings/environment.js';
import type { Conf } from '../core/settings/resolve.js';
import { KIB, MIB, parseSize } from '../core/settings/units.js';
import { formatBytes } from '../core/text.js';

const DRIVER_MEMORY_MIN = 64 * MIB;
const MEMORY_CHECK_MS = 50;

/** A program that has not ended this long after an interrupt is busy in a loop, and is killed. */
const INTERRUPT_GRACE_MS = 5000;

export interface Launched {
  /** Asks the program to cancel its jobs and end. */
  interrupt(signal: NodeJS.Signals): void;
  readonly exitCode: Promise<number>;
}

export function driverMemoryOf(conf: Conf): number | undefined {
  const text = conf['spark.driver.memory'] as string | undefined;
  const bytes = text === undefined ? undefined : parseSize(text, 'm');
  if (text === undefined || (bytes ?? 0) >= DRIVER_MEMORY_MIN) return bytes;
  throw new FiresteelError(
    `spark.driver.memory is "${text}", but must be a size such as 512m or 4g, at least ${formatBytes(DRIVER_MEMORY_MIN)}.`,
  );
}

export function launch(
  file: string,
  args: readonly string[],
  conf: Conf,
  environment: NodeJS.ProcessEnv = process.env,
): Launched {
  const memoryBytes = driverMemoryOf(conf);
  const heapLimit = memoryBytes === undefined ? [] : [`--max-old-space-size=${Math.floor(memoryBytes / MIB)}`];
  const child = spawn(
    process.execPath,
    [...HEAP_FLAGS, ...heapLimit, '--enable-source-maps', '--import', entryPoint('preload').href, file, ...args],
    {
      // The fourth is a pipe that is never written: it closes if this process is killed, and the program then ends too.
      stdio: ['inherit', 'inherit', 'inherit', 'overlapped'],
      env: { ...environment, [SUBMITTED_CONF]: JSON.stringify(conf) },
    },
  );
  const watch = memoryBytes === undefined ? undefined : watchMemory(child, memoryBytes);
  let interruptedBy: NodeJS.Signals | undefined;
  return {
    interrupt(signal) {
      child.kill((interruptedBy = signal));
      setTimeout(() => child.kill('SIGKILL'), INTERRUPT_GRACE_MS).unref();
    },
    exitCode: new Promise((resolve, reject) =>
      child.on('error', reject).on('exit', (code, signal) => {
        clearInterval(watch);
        if (signal === 'SIGABRT')
          process.stderr.write(
            'error: The driver aborted, most likely out of memory. Raise --driver-memory, or collect less.\n',
          );
        resolve(code ?? 128 + constants.signals[interruptedBy ?? signal ?? 'SIGKILL']);
      }),
    ),
  };
}

/** The heap limit does not cover buffers. On Linux the whole process is watched from here, where no busy loop can hinder it. */
function watchMemory(child: ChildProcess, memoryBytes: number): NodeJS.Timeout {
  const timer = setInterval(() => {
    const resident = residentBytes(child.pid);
    if (resident <= residentLimit(memoryBytes)) return;
    clearInterval(timer);
    process.stderr.write(
      `error: The driver ran out of memory, using ${formatBytes(resident)} with --driver-memory at ${formatBytes(memoryBytes)}. Raise that, or collect less.\n`,
    );
    child.kill('SIGKILL');
  }, MEMORY_CHECK_MS);
  return timer;
}

function residentBytes(pid: number | undefined): number {
  try {
    return Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0) * KIB;
  } catch {
    return 0;
  }
}
