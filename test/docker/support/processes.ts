import { spawn, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';

const OUTPUT_CHARACTERS_MAX = 1_000_000;
const LIFE_MAX_MS = 30 * 60_000;

export type Running = ReturnType<typeof start>;
const running = new Set<{ kill(): Promise<unknown> }>();

/**
 * Starts a command in process and mount namespaces of its own. Whatever it starts or mounts ends with it, and it ends
 * with this process. `enter` is a prefix that puts it in a network namespace or a control group.
 */
export function start(command: string[], enter: string[] = []) {
  const child = spawn(
    'setpriv',
    ['--pdeathsig', 'KILL', ...enter, 'unshare', '--pid', '--mount-proc', '--kill-child', ...command],
    { stdio: ['ignore', 'pipe', 'pipe'], timeout: LIFE_MAX_MS, killSignal: 'SIGKILL' },
  );
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]
      .setEncoding('utf8')
      .on('data', (text) => (output[name] = (output[name] + text).slice(-OUTPUT_CHARACTERS_MAX)));
  }
  const exited = new Promise<{ code: number | null } & typeof output>((resolve, reject) =>
    child.on('error', reject).on('close', (code) => (running.delete(handle), resolve({ code, ...output }))),
  );
  const handle = {
    output,
    exited,
    isRunning: () => running.has(handle),
    kill: () => (child.kill('SIGKILL'), exited),
    /** The processes under it, parents first. */
    descendants: () => descendantsOf(child.pid!),
    /** Resolves to its standard output, if it succeeds. */
    async succeeded() {
      const { code, stdout, stderr } = await exited;
      if (code !== 0)
        throw new Error(`${command.join(' ')} exited with ${code}:\n${stdout.slice(-4000)}${stderr.slice(-4000)}`);
      return stdout;
    },
  };
  running.add(handle);
  return handle;
}

export const run = (command: string[], enter?: string[]) => start(command, enter).succeeded();

export const killAll = () => Promise.all([...running].map((command) => command.kill()));

export const isInstalled = (tool: string) => spawnSync('sh', ['-c', 'command -v "$0"', tool]).status === 0;

function descendantsOf(ancestor: number) {
  const all = readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap(describeProcess);
  const under = (parent: number): typeof all =>
    all.filter((entry) => entry.parent === parent).flatMap((child) => [child, ...under(child.pid)]);
  return under(ancestor);
}

function describeProcess(pid: string) {
  try {
    const [, name, parent, uid] = /^Name:\t(.*)$[^]*^PPid:\t(\d+)[^]*^Uid:\t(\d+)/m.exec(
      readFileSync(`/proc/${pid}/status`, 'utf8'),
    )!;
    return [{ pid: Number(pid), name, parent: Number(parent), uid: Number(uid) }];
  } catch (error) {
    if (['ENOENT', 'ESRCH'].includes((error as NodeJS.ErrnoException).code!)) return [];
    throw error;
  }
}
