/** Every public graph and LDBC case, under every strategy: locally, on a cluster, and with a worker killed in mid-run. */
import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { nextEvent, onEachMaster, ownContext } from '../support/contexts.js';
import { sharedFile } from '../support/files.js';
import { checkGraph, checkLdbcCase, GRAPHS, PLACEMENTS } from './public-graphs.js';

async function checkAll(sc, testContext, strategy, prepare = async () => ({})) {
  const casesPath = sharedFile(testContext, 'graphs/ldbc/cases.json');
  for (const name of GRAPHS) await checkGraph(sc, sharedFile(testContext, `graphs/${name}`), strategy, prepare);
  for (const ldbcCase of JSON.parse(readFileSync(casesPath, 'utf8')).cases)
    await checkLdbcCase(sc, casesPath, ldbcCase, strategy, prepare);
}

describe.each(PLACEMENTS)('placed by %s', (strategy) => {
  onEachMaster('all graphs', (context) => test('match', (testContext) => checkAll(context(), testContext, strategy)));

  test('all graphs match with a worker killed in each algorithm', async (testContext) => {
    const cluster = await Cluster.start(1);
    onTestFinished(() => cluster.stop());
    const sc = await ownContext(cluster.url);
    let kills = 0;
    await checkAll(sc, testContext, strategy, async () => {
      await Promise.all([nextEvent(sc, ({ type }) => type === 'executorAdded'), cluster.addWorker()]);
      return { onRound: ({ round }) => round === 1 && (kills++, cluster.workers.shift().process.killTree()) };
    });
    expect(kills).toBe(28);
  });
});
