import { randomBytes } from 'node:crypto';
import { accessSync, constants, existsSync, mkdirSync, readFileSync, rmdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { groupFolders } from '../../../packages/core/machine/cgroups.js';

const PERIOD_MICROSECONDS = 100_000;

const ownGroup = (controller: 'cpu' | 'memory') =>
  groupFolders(controller, (path) => (existsSync(path) ? readFileSync(path, 'utf8') : undefined))[0];

/** Version 2 gives no limits to the children of a group that has processes, as this one has. */
export function canLimit() {
  try {
    accessSync(join(ownGroup('cpu'), 'cpu.cfs_quota_us'), constants.W_OK);
    accessSync(join(ownGroup('memory'), 'memory.limit_in_bytes'), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Real limits, in new groups under this process's own, so that the limits on the test still hold. */
export function controlGroup({ cpus, memory }: { cpus: number; memory: number }) {
  const name = `firesteel-test-${randomBytes(6).toString('hex')}`;
  const folders = [join(ownGroup('cpu'), name), join(ownGroup('memory'), name)];
  for (const folder of folders) mkdirSync(folder);
  writeFileSync(join(folders[0], 'cpu.cfs_period_us'), String(PERIOD_MICROSECONDS));
  writeFileSync(join(folders[0], 'cpu.cfs_quota_us'), String(cpus * PERIOD_MICROSECONDS));
  writeFileSync(join(folders[1], 'memory.limit_in_bytes'), String(memory));
  return {
    enter: folders.flatMap((folder) => ['sh', '-c', 'echo $$ >"$0/cgroup.procs" && exec "$@"', folder]),
    // A group is busy until the kernel has reaped its last process.
    remove: () => Promise.all(folders.map((folder) => vi.waitFor(() => rmdirSync(folder), 10_000))),
  };
}
