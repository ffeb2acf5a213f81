/**
 * The limits that Linux control groups, version 1 or 2, put on this process.
 *
 * Node's own answers will not do. On Node 20, 22 and 24, `os.availableParallelism()` can miss a CPU quota, and
 * `process.constrainedMemory()` misses a limit on a parent group and takes a mere reservation for a limit.
 */
import { posix } from 'node:path';

/** Gives a file's text, or undefined if it cannot be read. */
export type ReadText = (path: string) => string | undefined;

/** In cores, perhaps a fraction. Infinity if there is none. */
export function cpuLimit(read: ReadText): number {
  const limitAt = (folder: string): number => {
    const [quota, period] = read(`${folder}/cpu.max`)?.split(' ') ?? [
      read(`${folder}/cpu.cfs_quota_us`),
      read(`${folder}/cpu.cfs_period_us`),
    ];
    return asLimit(Number(quota) / Number(period));
  };
  return Math.min(...groupFolders('cpu', read).map(limitAt));
}

/** In bytes. Infinity if there is none. */
export function memoryLimit(read: ReadText): number {
  // Past memory.high a process is not killed, but is slowed almost to a halt.
  const names = ['memory.max', 'memory.high', 'memory.limit_in_bytes'];
  const files = groupFolders('memory', read).flatMap((folder) => names.map((name) => `${folder}/${name}`));
  return Math.min(...files.map((file) => asLimit(Number(read(file)))));
}

/** The kernel spells "no limit" as `max`, as -1 or as nearly 2^63. */
function asLimit(value: number): number {
  return value > 0 && value <= Number.MAX_SAFE_INTEGER ? value : Infinity;
}

/** The folder of this process's group, then those of the groups above it, whose limits bind it too. */
export function groupFolders(controller: 'cpu' | 'memory', read: ReadText): string[] {
  const groups = linesOf(read('/proc/self/cgroup')).map((line) => {
    const [, controllers = '', ...path] = line.split(':');
    return { controllers, path: path.join(':') };
  });
  const version1 = groups.find(({ controllers }) => controllers.split(',').includes(controller));
  const group = version1 ?? groups.find(({ controllers }) => controllers === '');
  if (!group) return [];
  // A mount shows the groups from its root down. In a container, that root is often the container's own group.
  const mount = linesOf(read('/proc/self/mountinfo'))
    .map(parseMount)
    .filter(({ type, options }) => (version1 ? type === 'cgroup' && options.includes(controller) : type === 'cgroup2'))
    .findLast(({ root }) => root === '/' || `${group.path}/`.startsWith(`${root}/`));
  if (!mount) return [];
  const steps = group.path.slice(mount.root.length).split('/').filter(Boolean);
  if (steps.includes('..')) return [];
  return [...steps.keys(), steps.length].reverse().map((depth) => posix.join(mount.point, ...steps.slice(0, depth)));
}

/** A line of /proc/self/mountinfo, as proc(5) describes it. */
function parseMount(line: string): { root: string; point: string; type: string; options: string[] } {
  const [mount, fileSystem = ''] = line.split(' - ');
  const [, , , root = '', point = ''] = mount
    .split(' ')
    .map((field) => field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(parseInt(octal, 8))));
  const [type, , options = ''] = fileSystem.split(' ');
  return { root, point, type, options: options.split(',') };
}

function linesOf(text: string | undefined): string[] {
  return text?.split('\n').filter(Boolean) ?? [];
}
