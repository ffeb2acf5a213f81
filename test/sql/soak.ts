/** Each public taxi file by itself, with and without --any-zone: locally, on a cluster, and with a worker killed. */
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { sharedFile } from '../support/files.js';
import { firesteel, type Running } from '../support/processes.js';
import { COUNTS } from './taxi-counts.js';

const FILES = { ...COUNTS, 'yellow_2015-06_head.parquet': COUNTS['yellow_2015-06_head.csv'] };

const CASES = Object.entries(FILES).flatMap(([file, [trips, ...pairs]]) => [
  { file, flags: [], counts: { trips, candidates: pairs[0], shareable: pairs[1] } },
  { file, flags: ['--any-zone'], counts: { trips, candidates: pairs[2], shareable: pairs[3] } },
]);

describe.each(CASES)('$file $flags', ({ file, flags, counts }) => {
  function start(folder: string, master: string) {
    const inputs = ['--taxi_path', join(folder, file), '--zones', join(folder, 'taxi_zone_centroids.csv')];
    return firesteel(['run-example', '--master', master, 'taxi', '--json', ...inputs, ...flags]);
  }

  async function check(running: Running) {
    const { code, stdout, stderr } = await running.ended;
    expect(code, stderr).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject(counts);
    return stderr;
  }

  test.for(['local[2]', 'local-cluster[2,1,1024]'])('matches on %s', async (master, testContext) => {
    await check(start(sharedFile(testContext, 'taxi'), master));
  });

  test('matches with a worker killed once the trips are cached', async (testContext) => {
    const folder = sharedFile(testContext, 'taxi');
    const cluster = await Cluster.start(2);
    onTestFinished(() => cluster.stop());
    const running = start(folder, cluster.url);
    await running.printed(/Finished features/, 'stderr');
    cluster.workers[0].process.killTree();
    expect(await check(running)).toMatch(/lost/i);
  });
});
