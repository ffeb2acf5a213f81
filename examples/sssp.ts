/** Finds the shortest paths from one vertex, with a Pregel program that you can start your own from. */
import { Context } from 'firesteel';
import type { Graph } from 'firesteel/graph';
import { anyNumber, commandLine, fail, wholeNumber } from './support/command-line.js';
import { finish, GRAPH_HELP, GRAPH_OPTIONS, loadGraph, pretty, Progress } from './support/graphs.js';

const { options, positionals } = commandLine(
  `sssp [options] [--json] [PATH...]

${GRAPH_HELP}
  --source ID         where the paths start (the smallest id that has an out-edge)
  --target ID         also print the path to this vertex`,
  { ...GRAPH_OPTIONS, source: { type: 'string' }, target: { type: 'string' } },
);
const shown = wholeNumber('--top', options.top);
const target = options.target === undefined ? undefined : anyNumber('--target', options.target);

const sc = await Context.create();
const graph = await loadGraph(sc, positionals, options);
const [source] =
  options.source === undefined ? await graph.outDegrees.keys().takeOrdered(1) : [anyNumber('--source', options.source)];
if (source === undefined) fail('The graph has no edges, so there is no source to choose. Name one with --source.');
if ((await graph.vertices.lookup(source)).length === 0)
  fail(`The source ${source} is not a vertex of the graph. Choose another with --source.`);

const progress = new Progress();
// The program below would go round a negative cycle for ever. The library's own finds the cycle and says where it is.
const hasNegatives = !(await graph.edges.filter(({ attr }) => attr < 0).isEmpty());
const distances = hasNegatives ? await graph.sssp(source, { onRound: progress.onRound }) : await shortestPaths();

function shortestPaths(): Promise<Graph<number, number>> {
  return graph
    .mapVertices((id) => (id === source ? 0 : Infinity))
    .pregel(Infinity, {
      // A vertex keeps the best distance that it has been offered.
      vprog: (_id, distance, offered) => Math.min(distance, offered),
      // An edge makes an offer only if it is an improvement, so the messages die out.
      sendMsg(edge) {
        const offered = edge.srcAttr + edge.attr;
        if (offered < edge.dstAttr) edge.sendToDst(offered);
      },
      // Offers to one vertex are merged before they travel.
      mergeMsg: (a, b) => Math.min(a, b),
      // Only an edge whose source has just had an offer can have news.
      activeDirection: 'Out',
      onRound: progress.onRound,
    });
}

const reached = distances.vertices.filter(([, distance]) => distance < Infinity);
const { count: reachable, sum } = await reached.values().stats();
const top = await reached.takeOrdered(shown, ([id, distance]) => [-distance, id]);
const path =
  target === undefined ? undefined : ((await (await graph.sssp(source, { paths: true })).pathTo(target)) ?? null);
const way = path === undefined ? '' : `The path to ${target}: ${path?.join(' > ') ?? 'there is none'}.\n`;
const heading = `${way}${pretty(reachable)} vertices can be reached from ${source}. The farthest:`;
await finish(sc, options, {
  graph,
  results: distances.vertices,
  top,
  progress,
  heading,
  details: { source, reachable, sum, path },
});
