/** Places stages from left to right, and the RDDs within each from top to bottom. */
import { Graph, layout } from '@dagrejs/dagre';
import type { PlannedRdd, StagePlan } from '../../../core/events.js';

const RDD_WIDTH = 236;
const RDD_HEIGHT = 30;
const LINE_HEIGHT = 17;
const STAGE_PADDING = 12;
const STAGE_HEAD_HEIGHT = 52;

export interface Box {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
}

export interface Arrow {
  readonly from: number;
  readonly path: string;
  /** Where a label goes. */
  readonly middle: readonly [x: number, y: number];
}

export interface Step {
  readonly rdd: PlannedRdd;
  /** The stages whose shuffles it reads. */
  readonly inputs: readonly number[];
  /** The program's text for it, unless a step before it has the same. */
  readonly source: string | undefined;
}

export interface Drawing<Item> {
  readonly width: number;
  readonly height: number;
  readonly boxes: readonly (Box & Item)[];
  readonly arrows: readonly Arrow[];
}

export type StageDrawing = { readonly plan: StagePlan; readonly steps: Drawing<Step> };

export function layOutStages(
  plans: readonly StagePlan[],
  sources: Readonly<Record<string, string>>,
): Drawing<StageDrawing> {
  const items = plans.map((plan) => {
    const steps = layOutSteps(plan, sources);
    const footer = plan.rddsOmitted > 0 ? LINE_HEIGHT : 0;
    const size = {
      width: steps.width + 2 * STAGE_PADDING,
      height: STAGE_HEAD_HEIGHT + steps.height + footer + STAGE_PADDING,
    };
    return { id: plan.stageId, parents: plan.inputs.map(({ stageId }) => stageId), ...size, plan, steps };
  });
  return arrange(items, { rankdir: 'LR', ranksep: 84, nodesep: 20 });
}

function layOutSteps(plan: StagePlan, sources: Readonly<Record<string, string>>): Drawing<Step> {
  const quoted = new Set<string>();
  const items = stepsOf(plan).map(({ rdd, inputs }) => {
    const line = sources[rdd.site] ?? '';
    // There is room for only a part of the line, so it begins at the call.
    const call = line.indexOf(`.${rdd.operation}(`);
    const source = line === '' || (call < 0 && quoted.has(rdd.site)) ? undefined : line.slice(Math.max(0, call));
    quoted.add(rdd.site);
    const lines = Number(source !== undefined) + Number(inputs.length > 0 || rdd.storageLevel !== undefined);
    return {
      id: rdd.id,
      parents: rdd.parentIds,
      width: RDD_WIDTH,
      height: RDD_HEIGHT + lines * LINE_HEIGHT,
      rdd,
      inputs,
      source,
    };
  });
  return arrange(items, { rankdir: 'TB', ranksep: 18, nodesep: 12 });
}

/** Earliest first. One call such as `join` makes several RDDs, and they are shown as one. */
function stepsOf({ rdds, inputs }: StagePlan): Omit<Step, 'source'>[] {
  const readers = (id: number): number => rdds.filter(({ parentIds }) => parentIds.includes(id)).length;
  const steps = new Map<number, Omit<Step, 'source'>>();
  for (const rdd of rdds.toSorted((a, b) => a.id - b.id)) {
    const hidden = rdd.parentIds
      .flatMap((id) => steps.get(id) ?? [])
      .filter(
        ({ rdd: part }) =>
          part.operation === rdd.operation &&
          part.site === rdd.site &&
          !part.storageLevel &&
          !part.name &&
          readers(part.id) === 1,
      );
    for (const part of hidden) steps.delete(part.rdd.id);
    const own = inputs.filter(({ rddId }) => rddId === rdd.id).map(({ stageId }) => stageId);
    const parentIds = [...rdd.parentIds, ...hidden.flatMap((part) => part.rdd.parentIds)];
    steps.set(rdd.id, { rdd: { ...rdd, parentIds }, inputs: [...own, ...hidden.flatMap((part) => part.inputs)] });
  }
  return [...steps.values()];
}

function arrange<Item extends { id: number; parents: readonly number[]; width: number; height: number }>(
  items: readonly Item[],
  options: { rankdir: 'LR' | 'TB'; ranksep: number; nodesep: number },
): Drawing<Item> {
  const graph = new Graph().setGraph(options);
  for (const { id, width, height } of items) graph.setNode(String(id), { width, height });
  const edges = items.flatMap(({ id, parents }) =>
    [...new Set(parents)].filter((parent) => graph.hasNode(String(parent))).map((parent) => [parent, id]),
  );
  for (const [from, to] of edges) graph.setEdge(String(from), String(to), {});
  layout(graph);
  const boxOf = (id: number): Box => {
    const { x, y, width, height } = graph.node(String(id)) as Box;
    return { x: x - width / 2, y: y - height / 2, width, height };
  };
  const { width = 0, height = 0 } = graph.graph() as Partial<Box>;
  const arrows = edges.map(([from, to]) => {
    const { points } = graph.edge(String(from), String(to)) as { points: { x: number; y: number }[] };
    // An arrow that passes other boxes goes through the gaps that dagre has left for it.
    const gaps = points.filter((_, index) => index > 0 && index < points.length - 1 && index % 2 === 0);
    return { from, ...curve(boxOf(from), gaps, boxOf(to), options.rankdir === 'LR') };
  });
  return { width, height, boxes: items.map((item) => ({ ...item, ...boxOf(item.id) })), arrows };
}

function curve(
  from: Box,
  through: readonly { x: number; y: number }[],
  to: Box,
  isAcross: boolean,
): Omit<Arrow, 'from'> {
  const start = isAcross
    ? { x: from.x + from.width, y: from.y + from.height / 2 }
    : { x: from.x + from.width / 2, y: from.y + from.height };
  const end = isAcross ? { x: to.x, y: to.y + to.height / 2 } : { x: to.x + to.width / 2, y: to.y };
  const points = [start, ...through, end];
  const bends = points.slice(1).map(({ x, y }, index) => {
    const before = points[index];
    const [midX, midY] = [(before.x + x) / 2, (before.y + y) / 2];
    return isAcross ? `C${midX},${before.y} ${midX},${y} ${x},${y}` : `C${before.x},${midY} ${x},${midY} ${x},${y}`;
  });
  return {
    path: `M${start.x},${start.y} ${bends.join(' ')}`,
    middle: [(start.x + points[1].x) / 2, (start.y + points[1].y) / 2],
  };
}
