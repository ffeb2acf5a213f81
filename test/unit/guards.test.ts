import { expect, test } from 'vitest';
import { inside } from '../../packages/executor/inside.js';

test('the name of a shipped file cannot leave its folder', () => {
  expect(inside('/scratch/files', 'a/../b c.txt')).toBe('/scratch/files/b c.txt');
  for (const name of ['..', '../files-2/x', 'a/../../x', '/etc/x', '', '.', 'a\0']) {
    expect(() => inside('/scratch/files', name)).toThrow(/leads out of its folder/);
  }
});
