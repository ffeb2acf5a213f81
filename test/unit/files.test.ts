import { posix, win32 } from 'node:path';
import { expect, test } from 'vitest';
import { localFiles } from '../../packages/core/files/file-system.js';
import { holdsPath } from '../../packages/core/files/output.js';
import { holdsVersion, versionOf } from '../../packages/core/files/version.js';
import { tempFile } from '../support/files.js';

test.for([
  ['D:\\out', 'C:\\Users\\ann', false],
  ['\\\\server\\share\\out', 'C:\\Users\\ann', false],
  ['C:\\out', '\\\\server\\share\\ann', false],
  ['\\\\server\\a\\out', '\\\\server\\b\\ann', false],
  ['C:\\Users\\ann\\out', 'C:\\Users\\ann', false],
  ['c:\\users', 'C:\\Users\\ann', true],
  ['C:\\', 'C:\\Users\\ann', true],
  ['C:\\Users\\ann', 'C:\\Users\\ann', true],
  ['/home', '/home/..ann', true],
  ['/home/an', '/home/ann', false],
] as const)('whether overwriting %s would delete %s', ([target, folder, expected]) => {
  expect(holdsPath(target, folder, target.startsWith('/') ? posix : win32)).toBe(expected);
});

test("a worker's own copy of a file passes only if it is older than the listing", () => {
  const file = localFiles.open(tempFile('text'));
  const copy = file.status();
  const passes = (host: string, listedMs: number) => {
    const version = { ...versionOf({ ...copy, inode: copy.inode + 1, modifiedMs: 0, changedMs: 0 }), host, listedMs };
    return holdsVersion(file, copy, copy.size, version, false);
  };
  const [later, here] = [copy.changedMs + 1, versionOf(copy).host];
  expect([passes('driver', later), passes('driver', later - 2), passes(here, later)]).toEqual([true, false, false]);
  file.close();
});
