/** Real graphs, against the answers of networkx and LDBC. `npm run soak` runs every graph under every strategy and fault. */
import { readFileSync } from 'node:fs';
import { Graph } from 'firesteel/graph';
import { expect, test } from 'vitest';
import { onEachMaster } from '../support/contexts.js';
import { sharedFile } from '../support/files.js';
import { checkGraph, checkLdbcCase, GRAPHS, PLACEMENTS } from './public-graphs.js';

onEachMaster('public graphs', (context, master) => {
  // The two masters share out the graphs, and the graphs the strategies.
  const isMine = (index: number) => index % 2 === Number(master === 'local[2]');

  test.for(GRAPHS.filter((_, index) => isMine(index)))('%s', (name, testContext) =>
    checkGraph(context(), sharedFile(testContext, `graphs/${name}`), PLACEMENTS[GRAPHS.indexOf(name)]),
  );

  test("LDBC's cases", async (testContext) => {
    const path = sharedFile(testContext, 'graphs/ldbc/cases.json');
    const { cases } = JSON.parse(readFileSync(path, 'utf8'));
    for (const [index, ldbcCase] of cases.entries())
      if (isMine(index)) await checkLdbcCase(context(), path, ldbcCase, PLACEMENTS[index % 5]);
  });

  if (isMine(0)) return;
  test('ca-GrQc has the 48,260 triangles that SNAP publishes', async (testContext) => {
    const graph = await Graph.edgeListFile(context(), sharedFile(testContext, 'graphs/ca-GrQc.txt'));
    expect(await (await graph.triangleCount()).vertices.values().sum()).toBe(3 * 48_260);
  });
});
