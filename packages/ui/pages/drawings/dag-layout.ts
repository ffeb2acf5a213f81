/** Places stages from left to right, and the RDDs within each from top to bottom. */
import { Graph, layout } from '@dagrejs/dagre';
import type { PlannedRdd, StagePlan } from '../../../core/events.js';

const RDD_WIDTH = 236;
const RDD_HEIGHT = 30;
const LINE_HEIGHT = 17;
const STAGE_PADDING = 12;
const STAGE_HEAD_HEIGHT = 52;

/** The direction in which a drawing flows. */
const ACROSS = { along: 'x', length: 'width' } as const;
const DOWN = { along: 'y', length: 'height' } as const;
type Axes = typeof ACROSS | typeof DOWN;

interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Box extends Point {
  readonly width: number;
  readonly height: number;
}

export interface Arrow {
  readonly from: number;
  readonly path: string;
  readonly start: Point;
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
  return arrange(items, { rankdir: 'LR', ranksep: 112, nodesep: 20, stub: 62 });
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
  return arrange(items, { rankdir: 'TB', ranksep: 20, nodesep: 12, stub: 0 });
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

/** An arrow runs straight for `stub` before it bends, which leaves room for a label. */
function arrange<Item extends { id: number; parents: readonly number[]; width: number; height: number }>(
  items: readonly Item[],
  options: { rankdir: 'LR' | 'TB'; ranksep: number; nodesep: number; stub: number },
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
  const boxes = items.map((item) => ({ ...item, ...boxOf(item.id) }));
  const axes = options.rankdir === 'LR' ? ACROSS : DOWN;
  const arrows = edges.map(([from, to]) => {
    const { points } = graph.edge(String(from), String(to)) as { points: Point[] };
    // Every second point is in a gap that dagre has left for the arrow, in a rank of boxes that it passes.
    const gaps = points.filter((_, index) => index > 0 && index < points.length - 1 && index % 2 === 0);
    const through = gaps.flatMap((gap) => {
      const rank = boxes.filter((box) => Math.abs(box[axes.along] + box[axes.length] / 2 - gap[axes.along]) < 1);
      const reach = Math.max(0, ...rank.map((box) => box[axes.length] / 2));
      return [moved(gap, axes, -reach), moved(gap, axes, reach)];
    });
    const start = sideOf(boxOf(from), axes, 1);
    const route = [start, moved(start, axes, options.stub), ...through, sideOf(boxOf(to), axes, 0)];
    return { from, start, path: curveThrough(route, axes) };
  });
  return { width, height, boxes, arrows };
}

function moved(point: Point, { along }: Axes, distance: number): Point {
  return { ...point, [along]: point[along] + distance };
}

/** The middle of the side at which arrows arrive (0) or leave (1). */
function sideOf(box: Box, axes: Axes, side: 0 | 1): Point {
  return moved({ x: box.x + box.width / 2, y: box.y + box.height / 2 }, axes, (side - 0.5) * box[axes.length]);
}

function curveThrough([start, ...rest]: readonly Point[], axes: Axes): string {
  const bends = rest.map((point, index) => {
    const before = index === 0 ? start : rest[index - 1];
    const half = (point[axes.along] - before[axes.along]) / 2;
    return `C${[moved(before, axes, half), moved(point, axes, -half), point].map(({ x, y }) => `${x},${y}`).join(' ')}`;
  });
  return `M${start.x},${start.y} ${bends.join(' ')}`;
}
