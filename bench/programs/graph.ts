/** The graph workloads, as a user would write them. Arguments: the workload, the file, a source or a count, and the runs. */
import { Context } from 'firesteel';
import { Graph, type IterationOptions } from 'firesteel/graph';
import { report } from './report.js';

const [name, path, parameter, runs] = process.argv.slice(2);
const sc = await Context.create();

async function highest(ranks: Promise<Graph<number, number>>): Promise<[number, number]> {
  const [id, rank] = await (await ranks).vertices.reduce((a, b) => (b[1] > a[1] ? b : a));
  return [id, Math.round(1000 * rank)];
}

async function reached(distances: Promise<Graph<number, number>>): Promise<[number, number]> {
  const { count, sum } = await (
    await distances
  ).vertices
    .values()
    .filter((distance) => distance < Infinity)
    .stats();
  return [count, sum];
}

/** Gives each vertex the largest id that has a path to it. */
async function largestAncestors(graph: Graph<number, number>): Promise<number> {
  const labelled = await graph
    .mapVertices((id) => id)
    .pregel(-1, {
      activeDirection: 'Out',
      vprog: (_, label, offered) => Math.max(label, offered),
      sendMsg(edge) {
        if (edge.srcAttr > edge.dstAttr) edge.sendToDst(edge.srcAttr);
      },
      mergeMsg: (a, b) => Math.max(a, b),
    });
  return labelled.vertices.values().sum();
}

async function timeRounds(run: (options: IterationOptions) => Promise<unknown>): Promise<void> {
  const ends: number[] = [];
  const answer = await run({ onRound: () => ends.push(performance.now() / 1000) });
  console.log(
    `RESULT ${JSON.stringify({ answers: [answer], seconds: ends.slice(1).map((end, index) => end - ends[index]) })}`,
  );
}

const load = (): Promise<Graph<number, number>> => Graph.edgeListFile(sc, path);
const workloads: Record<string, () => Promise<void>> = {
  pagerank: () => report(async () => highest((await load()).pageRank(0.01)), Number(runs)),
  'static-pagerank': () => report(async () => highest((await load()).staticPageRank(Number(parameter))), Number(runs)),
  sssp: () => report(async () => reached((await load()).sssp(Number(parameter))), Number(runs)),
  async pregel() {
    const graph = await load();
    await report(() => largestAncestors(graph), Number(runs));
  },
  rounds: () => timeRounds(async (options) => highest((await load()).staticPageRank(Number(parameter), 0.15, options))),
  path() {
    const line = Graph.fromEdgeTuples(
      sc.range(Number(parameter) - 1).map((id) => [id, id + 1]),
      0,
    );
    return timeRounds((options) => reached(line.sssp(0, options)));
  },
};
await workloads[name]();
await sc.stop();
