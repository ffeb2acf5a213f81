/** Runs one program and watches its whole process tree. Memory is read from /proc, so it is 0 off Linux. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';

const SAMPLE_MS = 100;

/** With extra certificates, which no workload needs, every Node process takes three times as long to start. */
const UNSET = { NODE_EXTRA_CA_CERTS: undefined };

export interface Command {
  readonly argv: readonly string[];
  /** `undefined` unsets a variable. */
  readonly env?: Readonly<Record<string, string | undefined>>;
}

export interface Sample {
  readonly treeBytes: number;
  readonly executorBytes: number;
}

export interface Measurement {
  /** One for every run inside the process. */
  readonly answers: unknown[];
  readonly seconds: number[];
  /** The times of the runs before those, which do not count. */
  readonly warmUp?: number[];
  /** From the command to its exit. */
  readonly wallSeconds: number;
  readonly samples: Sample[];
}

function read(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

function childrenOf(pid: string): string[] {
  try {
    return readdirSync(`/proc/${pid}/task`).flatMap((thread) =>
      read(`/proc/${pid}/task/${thread}/children`).split(' ').filter(Boolean),
    );
  } catch {
    return [];
  }
}

export function commandLineOf(pid: string): string {
  return read(`/proc/${pid}/cmdline`);
}

export function processTree(root: number): string[] {
  const tree = [String(root)];
  for (const pid of tree) tree.push(...childrenOf(pid));
  return tree;
}

function sample(root: number): Sample {
  const kibibytes = (pid: string, field: string): number =>
    Number(new RegExp(`${field}:\\s*(\\d+)`).exec(read(`/proc/${pid}/status`))?.[1] ?? 0);
  const tree = processTree(root);
  const executors = tree.filter((pid) => commandLineOf(pid).includes('/executor.js'));
  return {
    treeBytes: 1024 * tree.reduce((total, pid) => total + kibibytes(pid, 'VmRSS'), 0),
    // The kernel's own high-water mark, which no peak between samples escapes.
    executorBytes: 1024 * Math.max(0, ...executors.map((pid) => kibibytes(pid, 'VmHWM'))),
  };
}

export async function measure({ argv, env }: Command, onSample?: () => void): Promise<Measurement> {
  const start = performance.now();
  const child = spawn(argv[0], argv.slice(1), {
    env: { ...process.env, ...UNSET, ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const)
    child[stream].on('data', (text: Buffer) => (output[stream] += text.toString()));
  const samples: Sample[] = [];
  const timer = setInterval(() => (samples.push(sample(child.pid ?? 0)), onSample?.()), SAMPLE_MS);
  const [code] = (await once(child, 'close').finally(() => clearInterval(timer))) as [number | null];
  const wallSeconds = (performance.now() - start) / 1000;
  const result = /RESULT (\{"answers.*)/.exec(output.stdout);
  if (code !== 0 || !result)
    throw new Error(`${argv.join(' ')} failed:\n${output.stdout.slice(-2000)}\n${output.stderr.slice(-3000)}`);
  return { ...(JSON.parse(result[1]) as Pick<Measurement, 'answers' | 'seconds' | 'warmUp'>), wallSeconds, samples };
}

export function median(numbers: readonly number[]): number {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function peak(samples: readonly Sample[], field: keyof Sample): number {
  return samples.reduce((most, each) => Math.max(most, each[field]), 0);
}
