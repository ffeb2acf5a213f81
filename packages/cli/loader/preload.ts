/** Runs in the driver before the user's program: TypeScript support, plain error messages, and Ctrl-C. */
import { createRequire } from 'node:module';
import { Socket } from 'node:net';
import { constants } from 'node:os';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { isMainThread } from 'node:worker_threads';
import { isFiresteelError } from '../../core/errors.js';
import { entryPoint } from '../../core/installation.js';
import { inheritedConf, stopHooks } from '../../core/settings/environment.js';
import { startSpareThread } from '../../ui/live/spare-thread.js';
import { installHooks } from './install.js';

/** Set for the processes that the program forks, which inherit this module but not the pipe from submit. */
const DESCENDANT = 'FIRESTEEL_INSIDE_DRIVER';

let isEnding = false;

async function stopContexts(): Promise<void> {
  await Promise.allSettled([...stopHooks()].map((stop) => stop()));
}

function end(exitCode: number): void {
  if (isEnding) return;
  isEnding = true;
  void stopContexts().then(() => process.exit(exitCode));
}

function onSignal(signal: NodeJS.Signals): void {
  // A program with a handler of its own decides for itself when to end.
  if (process.listenerCount(signal) > 1) return void stopContexts();
  if (!isEnding) process.stderr.write(`Interrupted by ${signal}: cancelling jobs.\n`);
  end(128 + constants.signals[signal]);
}

function onUncaught(error: unknown): void {
  if (isEnding || process.listenerCount('uncaughtException') > 1) return;
  // Firesteel's own errors say it all in their message. A task's has the user's line in its stack.
  const text = !isFiresteelError(error)
    ? inspect(error)
    : error.name === 'TaskError'
      ? error.stack
      : `error: ${error.message}`;
  process.stderr.write(`${text}\n`);
  end(1);
}

const isDriver = isMainThread && process.env[DESCENDANT] !== String(process.ppid);
if (isDriver && inheritedConf(process.env)['spark.ui.enabled'] !== 'false') startSpareThread();
installHooks(isDriver ? process.argv[1] : undefined);
if (isDriver) {
  // Hooks that have a thread start the compiler meanwhile. An import would make two trips to it for every file.
  createRequire(import.meta.url)(fileURLToPath(entryPoint('index')));
  process.env[DESCENDANT] = String(process.pid);
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal).on('SIGHUP', onSignal).on('uncaughtException', onUncaught);
  new Socket({ fd: 3, readable: true })
    .on('close', () => end(1))
    .on('error', () => undefined)
    .resume()
    .unref();
}
