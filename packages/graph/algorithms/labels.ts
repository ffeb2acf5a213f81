/** Pregel programs that spread labels until none changes. */
import type { PregelOptions, VertexId } from '../types.js';

/** Each vertex starts with its own id. */
export const SMALLEST_ID: PregelOptions<VertexId, unknown, VertexId> = {
  vprog: (_, label, offered) => Math.min(label, offered),
  sendMsg(edge) {
    if (edge.srcAttr < edge.dstAttr) edge.sendToDst(edge.srcAttr);
    else if (edge.dstAttr < edge.srcAttr) edge.sendToSrc(edge.dstAttr);
  },
  mergeMsg: (a, b) => Math.min(a, b),
};

/** Hops by landmark. */
export type Hops = ReadonlyMap<VertexId, number>;

/** Rounds are hops, so the first count that a vertex hears of a landmark is its least. */
function united(known: Hops, news: Hops): Hops {
  return news.size === 0 ? known : new Map([...news, ...known]);
}

/** Each landmark starts with itself, at 0 hops. Messages go against the edges. */
export const HOPS_TO_LANDMARKS: PregelOptions<Hops, unknown, Hops> = {
  activeDirection: 'In',
  vprog: (_, known, news) => united(known, news),
  sendMsg(edge) {
    let news: Map<VertexId, number> | undefined;
    for (const [landmark, hops] of edge.dstAttr)
      if (!edge.srcAttr.has(landmark)) (news ??= new Map()).set(landmark, hops + 1);
    if (news) edge.sendToSrc(news);
  },
  mergeMsg: united,
};
