// Starts a master and two workers on this machine, counts words through them, and shuts them down.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';

const FIRESTEEL = fileURLToPath(new URL('../bin/firesteel.js', import.meta.url));
const env = { ...process.env, FIRESTEEL_SECRET: randomBytes(32).toString('hex') };
const daemons = [];

function firesteel(args, stdout) {
  console.error(`$ firesteel ${args.join(' ')}`);
  return spawn(process.execPath, [FIRESTEEL, ...args], {
    env,
    cwd: process.env.INIT_CWD,
    stdio: ['ignore', stdout, 'inherit'],
  });
}

/** A daemon prints its address once it serves. */
function startDaemon(...args) {
  const daemon = firesteel([...args, '--log-level', 'error'], 'pipe');
  daemons.push({ daemon, exited: once(daemon, 'exit') });
  return new Promise((resolve, reject) => {
    daemon.stdout.once('data', (address) => resolve(address.toString().trim()));
    daemon.once('exit', () => reject(new Error(`The ${args[0]} did not start.`)));
  });
}

try {
  const master = await startDaemon('master', '--port', '0');
  await Promise.all([1, 2].map(() => startDaemon('worker', master, '--cores', '1', '--memory', '1g')));
  const [exitCode] = await once(
    firesteel(['run-example', '--master', master, 'wordcount', ...process.argv.slice(2)], 'inherit'),
    'exit',
  );
  process.exitCode = exitCode ?? 1;
} finally {
  for (const { daemon, exited } of daemons.reverse()) {
    daemon.kill('SIGINT');
    await exited;
  }
}
