import { join } from 'node:path';
import { expect, test } from 'vitest';
import { savedLines, sharedFile, tempFile, tempFolder } from '../support/files.js';
import { firesteel } from '../support/processes.js';

const example = async (...args: string[]) => firesteel(['run-example', ...args, '--json']).ended;

test('pagerank finds the leader of wiki-Vote, and its classic form agrees', async (context) => {
  const args = ['pagerank', sharedFile(context, 'graphs/wiki-Vote.txt'), '--iterations', '4', '--top', '3'];
  const [library, classic] = [
    JSON.parse((await example(...args)).stdout),
    JSON.parse((await example(...args, '--classic')).stdout),
  ];
  expect(library).toMatchObject({ vertices: 7115, rounds: 4 });
  expect(library.top[0][0]).toBe(4037);
  expect(classic.top).toEqual(library.top.map(([id, rank]) => [id, expect.closeTo(rank, 9)]));
});

test('sssp saves every distance and shows a path', async () => {
  const output = join(tempFolder(), 'out');
  const { stdout } = await example(
    'sssp',
    tempFile('1 2 5\n1 3 1\n3 2 1\n4 1 1\n'),
    '--target',
    '2',
    '--output',
    output,
  );
  expect(JSON.parse(stdout)).toMatchObject({ source: 1, reachable: 3, sum: 3, path: [1, 3, 2] });
  expect(savedLines(output).sort()).toEqual(['1\t0', '2\t2', '3\t1', '4\tInfinity']);
});

test('a bad weight is an error that names the flag which skips weights', async () => {
  const { code, stderr } = await example('sssp', tempFile('1 2 3\n2 3 x\n'));
  expect(code).toBe(2);
  expect(stderr).toMatch(/error: Line 2 of .* pass --unweighted/);
});
