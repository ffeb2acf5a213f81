import { describe, expect, test } from 'vitest';
import { cpuLimit, memoryLimit } from '../../packages/core/machine/cgroups.js';

const GIB = 2 ** 30;

function limits(groups: string, mounts: string, files: Record<string, string | number>) {
  const all = new Map(Object.entries(files).map(([name, value]) => [`/sys/fs/cgroup/${name}`, `${value}\n`]));
  all
    .set('/proc/self/cgroup', `${groups}\n`)
    .set('/proc/self/mountinfo', `1 0 8:1 / / rw - ext4 /dev/sda rw\n${mounts}\n`);
  const read = (path: string) => all.get(path);
  return [cpuLimit(read), memoryLimit(read)];
}

describe('version 2', () => {
  const mount = (root = '/') => `30 1 0:26 ${root} /sys/fs/cgroup ro,nosuid shared:4 - cgroup2 cgroup rw,nsdelegate`;

  test('a container that sees only its own group', () => {
    expect(limits('0::/', mount(), { 'cpu.max': '150000 100000', 'memory.max': 2 * GIB })).toEqual([1.5, 2 * GIB]);
  });

  test('no limits, and a reservation is none', () => {
    const files = { 'cpu.max': 'max 100000', 'memory.max': 'max', 'memory.high': 'max', 'memory.low': GIB };
    expect(limits('0::/', mount(), files)).toEqual([Infinity, Infinity]);
  });

  test('the tightest limit counts, wherever it is above the group', () => {
    const files = {
      'pods/cpu.max': '200000 100000',
      'pods/a:b/cpu.max': '400000 100000',
      'pods/memory.max': 8 * GIB,
      'pods/a:b/memory.high': 3 * GIB,
      'pods/other/memory.max': GIB,
    };
    expect(limits('0::/pods/a:b', mount(), files)).toEqual([2, 3 * GIB]);
  });

  test("a mount's root may have an escaped name", () => {
    expect(limits('0::/my pod/app', mount('/my\\040pod'), { 'app/memory.max': GIB })).toEqual([Infinity, GIB]);
  });

  test.each([
    ['0::/pod2', '/pod'],
    ['0::/../other', '/'],
  ])("another group's limits do not count: %s under a mount of %s", (group, root) => {
    expect(limits(group, mount(root), { 'memory.max': GIB })).toEqual([Infinity, Infinity]);
  });
});

describe('version 1', () => {
  const groups = (path: string) => `5:cpuset:/\n4:memory:${path}\n2:cpu,cpuacct:${path}\n0::/`;
  const mounts = (root: string) =>
    ['cpu,cpuacct', 'cpuset', 'memory']
      .map((name) => `31 1 0:27 ${root} /sys/fs/cgroup/${name} ro - cgroup cgroup rw,${name}`)
      .concat('32 1 0:28 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw')
      .join('\n');
  const files = (folder: string, quota: number, memory: number | string) => ({
    [`cpu,cpuacct/${folder}cpu.cfs_quota_us`]: quota,
    [`cpu,cpuacct/${folder}cpu.cfs_period_us`]: 50_000,
    [`memory/${folder}memory.limit_in_bytes`]: memory,
    [`memory/${folder}memory.soft_limit_in_bytes`]: GIB,
  });

  test("a container, whose mounts start at its group while its group's path starts at the host's", () => {
    expect(limits(groups('/docker/abc'), mounts('/docker/abc'), files('', 150_000, 4 * GIB))).toEqual([3, 4 * GIB]);
  });

  test('a service on the host', () => {
    expect(limits(groups('/a/b'), mounts('/'), files('a/', 25_000, 2 * GIB))).toEqual([0.5, 2 * GIB]);
  });

  test('no limits', () => {
    expect(limits(groups('/'), mounts('/'), files('', -1, '9223372036854771712'))).toEqual([Infinity, Infinity]);
  });
});

test.each([undefined, '', 'not : what - it should be'])('files that read as %j set no limit', (text) => {
  expect([cpuLimit(() => text), memoryLimit(() => text)]).toEqual([Infinity, Infinity]);
});
