/** Data that is in two places, or in none of the workers. */
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { nextEvent, ownContext, upTo } from '../support/contexts.js';

test('two tasks that cache one random partition at once both end up with the same records', async () => {
  const sc = await ownContext('local[2]');
  await sc.range(2).count();
  const random = sc
    .range(0, 1, 1, 1)
    .map(async () => (await sleep(200), Math.random()))
    .cache();
  const both = await random.union(random).collect();
  expect(both).toEqual([await random.first(), await random.first()]);
});

test('a small local checkpoint came with its tasks, and so outlives their workers', async () => {
  const cluster = await Cluster.start(2);
  onTestFinished(() => cluster.stop());
  const sc = await ownContext(cluster.url, { 'firesteel.shuffle.inlineSize': '2k' });
  const numbers = sc.range(0, 20, 1, 4).localCheckpoint();
  await numbers.count();
  cluster.workers.shift().process.killTree();
  await nextEvent(sc, ({ type }) => type === 'executorRemoved');
  expect(await numbers.collect()).toEqual(upTo(20));
});
