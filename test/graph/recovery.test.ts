import { readdirSync } from 'node:fs';
import { TaskContext } from 'firesteel';
import { Graph } from 'firesteel/graph';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { edgesFrom } from '../../examples/support/power-law.js';
import { Cluster } from '../support/cluster.js';
import { nextEvent, ownContext, watch } from '../support/contexts.js';
import { tempFolder } from '../support/files.js';

let cluster: Cluster;
beforeAll(async () => void (cluster = await Cluster.start(4)));
afterAll(() => cluster.stop());

const killAWorker = () => cluster.workers.shift().process.killTree();

test('losing workers during an algorithm, after a checkpoint, and after its end changes no bit', async () => {
  const sc = await ownContext(cluster.url, { 'spark.graphx.pregel.checkpointInterval': 4 });
  const shape = { vertices: 3000, edgesPerVertex: 4, seed: 5 };
  const graph = Graph.fromEdges(
    sc.range(0, 3000, 1, 4).flatMap((id) => edgesFrom(id, shape)),
    0,
  ).partitionBy('EdgePartition2D');
  const ranks = await graph.staticPageRank(6);
  const distances = await graph.sssp(1, { paths: true });
  const [expectedRanks, expectedRoutes] = [await ranks.vertices.collect(), await distances.vertices.collect()];

  const rounds: number[] = [];
  const again = await graph.staticPageRank(6, 0.15, {
    onRound: ({ round }) => rounds.push(round) === 3 && killAWorker(),
  });
  expect(await again.vertices.collect()).toEqual(expectedRanks);
  expect(rounds).toEqual([1, 2, 3, 4, 5, 6]);

  sc.setCheckpointDir(tempFolder());
  const seen = watch(sc);
  const resumed = await graph.sssp(1, {
    paths: true,
    onRound: ({ round }) => round === 9 && (killAWorker(), seen.clear()),
  });
  const stepsAfterLoss = seen.of('jobStart').length;
  expect(await resumed.vertices.collect()).toEqual(expectedRoutes);
  expect(stepsAfterLoss).toBeLessThan(2 * (seen.of('mark').length + 6));
  expect(readdirSync(sc.getCheckpointDir())).toHaveLength(1);

  // Parts of these are on the dead workers, and one was made from the other.
  const labels = await again
    .mapVertices((_, rank) => rank)
    .pregel(0, { vprog: (_, rank) => rank, sendMsg: () => [], mergeMsg: () => 0 });
  killAWorker();
  await nextEvent(sc, ({ type }) => type === 'executorRemoved');
  expect(await labels.vertices.collect()).toEqual(expectedRanks);
  expect(await distances.vertices.collect()).toEqual(expectedRoutes);
});

test('a function that fails once, or takes its thread with it, costs only a new start', async () => {
  const sc = await ownContext('local[2,3]');
  const graph = Graph.fromEdgeTuples(
    sc.range(9).map((id) => [id, id + 1]),
    0,
  );
  for (const fail of [() => JSON.parse('{'), () => process.exit(3)]) {
    const firstTask = await sc
      .range(0, 1, 1, 1)
      .map(() => TaskContext.get().taskAttemptId)
      .first();
    const seen = watch(sc);
    const counted = await graph.pregel(1, {
      vprog: (id, sum, more) =>
        id === 9 && sum === 2 && TaskContext.get().taskAttemptId < firstTask + 20 ? fail() : sum + more,
      sendMsg: (edge) => edge.sendToDst(1),
      mergeMsg: (a, b) => a + b,
      activeDirection: 'Out',
    });
    expect(await counted.vertices.collectAsMap()).toEqual(new Map(Array.from({ length: 10 }, (_, id) => [id, id + 1])));
    expect(seen.of('taskEnd').filter(({ status }) => status === 'failed')).toHaveLength(1);
  }
});

test('a lost result is made again in the name of the job that waits, and no longer once that is cancelled', async () => {
  const own = await Cluster.start(2);
  onTestFinished(() => own.stop());
  const sc = await ownContext(own.url);
  const path = Graph.fromEdgeTuples(
    sc.range(200).map((id) => [id, id + 1]),
    0,
  );
  const { vertices } = await path.sssp(0);
  own.workers.shift().process.killTree();
  await nextEvent(sc, ({ type }) => type === 'executorRemoved');
  const seen = watch(sc);
  const controller = new AbortController();
  void nextEvent(sc, () => seen.of('jobStart').length > 20).then(() => controller.abort());
  sc.setJobGroup('reader', '');
  await expect(vertices.count({ signal: controller.signal })).rejects.toThrow('cancelled');
  expect(new Set(seen.of('jobStart').map(({ group }) => group))).toEqual(new Set(['reader']));
  const started = seen.of('jobStart').length;
  for (let job = 0; job < 5; job++) await sc.range(1).count();
  expect(seen.of('jobStart').length).toBe(started + 5);
  expect(await vertices.values().sum()).toBe((200 * 201) / 2);
});
