/** A seeded graph like the web's: a few vertices have thousands of edges, most have a few, and a sixth have none going out. */

export interface PowerLaw {
  readonly vertices: number;
  /** The mean. */
  readonly edgesPerVertex: number;
  readonly seed: number;
}

const SINK_SHARE = 1 / 6;
const OUT_DEGREE_MAX = 1000;
/** A prime that scatters the popular vertices over all ids. */
const STRIDE = 7_368_787;

/** The out-edges of `source`, with weights from 1 to 10. They depend on nothing else, so a retry makes the same. */
export function edgesFrom(
  source: number,
  { vertices, edgesPerVertex, seed }: PowerLaw,
): { srcId: number; dstId: number; attr: number }[] {
  let counter = scramble(scramble(seed) + source);
  const random = (): number => ((scramble((counter += 0x9e3779b9)) >>> 0) + 0.5) / 2 ** 32;
  if (random() < SINK_SHARE) return [];
  // A Pareto variate with a mean of 1, rounded at random.
  const spread = 0.6 / random() ** 0.4;
  const degree = Math.min(OUT_DEGREE_MAX, Math.floor((spread * edgesPerVertex) / (1 - SINK_SHARE) + random()));
  return Array.from({ length: degree }, () => ({
    srcId: source,
    dstId: (Math.floor(vertices * random() ** 2) * STRIDE) % vertices,
    attr: 1 + Math.floor(10 * random()),
  }));
}

function scramble(bits: number): number {
  bits = Math.imul(bits ^ (bits >>> 16), 0x21f0aaad);
  bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
  return bits ^ (bits >>> 15);
}
