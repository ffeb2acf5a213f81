/** Tasks as bars on each executor's cores. Those too narrow to see are merged, so a view is small however many there are. */
import { getOrCreate } from '../../core/collections.js';
import { byId } from '../format.js';
import type { AppStatus } from '../status/app-status.js';
import { TASK_STATUSES, type Place, type TaskStatus } from '../status/task-table.js';
import type { StageStatus } from '../status/work.js';

const LANES_MAX = 256;

/** The view has at most about twice this many bars, and one lane twice this many. */
const SLOTS_MAX = 4000;
const SLOTS_PER_LANE_MAX = 300;

export interface Bar {
  from: number;
  to: number;
  /** Of the first of its tasks. */
  readonly stageId: number;
  readonly partition: number;
  /** Stages with one name have one colour, so that the rounds of a loop read as a whole. */
  readonly colour: number;
  /** Anything but success shows over the rest. */
  status: TaskStatus;
  tasks: number;
}

export interface TimelineView {
  readonly from: number;
  readonly to: number;
  readonly executors: readonly (Place & { readonly lanes: readonly (readonly Bar[])[] })[];
  readonly executorsOmitted: number;
}

export function timelineView(
  status: AppStatus,
  stages: Iterable<StageStatus>,
  window?: readonly [from: number, to: number],
): TimelineView {
  const started = [...stages].filter(({ tasks }) => tasks.size + tasks.running.size > 0);
  const [from, to] = window ?? spanOf(started, status.now);
  const places = [...new Set(started.flatMap(({ byPlace }) => [...byPlace.keys()]))];
  places.sort((a, b) => byId(a.executorId, b.executorId));
  const lanes = new Map<Place, Lane[]>();
  let laneCount = 0;
  for (const place of places) {
    if (laneCount >= LANES_MAX) break;
    lanes.set(place, []);
    laneCount += status.executors.get(place.executorId)?.added.cores ?? 1;
  }
  const slotMs = (to - from) / Math.min(SLOTS_PER_LANE_MAX, SLOTS_MAX / laneCount);
  const add = (place: Place, lane: number, bar: Bar): void => {
    const own = lanes.get(place);
    if (own && bar.to >= from && bar.from <= to) (own[lane] ??= new Lane(slotMs)).add(bar);
  };
  const colours = new Map<string, number>();
  for (const { id: stageId, plan, tasks } of started) {
    const colour = getOrCreate(colours, plan.name, () => colours.size);
    const [place, lane, start, duration, partition, state] = (
      ['place', 'lane', 'startedAt', 'durationMs', 'partition', 'status'] as const
    ).map((column) => tasks.reader(column));
    for (let row = 0; row < tasks.size; row++) {
      const bar = {
        from: start(row),
        to: start(row) + duration(row),
        stageId,
        colour,
        partition: partition(row),
        status: TASK_STATUSES[state(row)],
        tasks: 1,
      };
      add(tasks.places[place(row)], lane(row), bar);
    }
    for (const task of tasks.running.values())
      add(task.place, task.lane, {
        from: task.startedAt,
        to: status.now,
        stageId,
        colour,
        partition: task.partition,
        status: 'running',
        tasks: 1,
      });
  }
  const executors = [...lanes].map(([place, own]) => ({
    ...place,
    lanes: Array.from(own, (lane?: Lane) => lane?.bars ?? []),
  }));
  return { from, to, executors, executorsOmitted: places.length - lanes.size };
}

function spanOf(stages: readonly StageStatus[], now: number): [from: number, to: number] {
  const from = stages.reduce((first, { firstTaskAt = now }) => Math.min(first, firstTaskAt), now);
  return [from, stages.reduce((last, { endedAt = now }) => Math.max(last, endedAt), from + 1)];
}

class Lane {
  private readonly wide: Bar[] = [];
  /** By the slot of time in which they start. */
  private readonly narrow = new Map<number, Bar>();

  constructor(private readonly slotMs: number) {}

  get bars(): Bar[] {
    return [...this.wide, ...this.narrow.values()];
  }

  add(bar: Bar): void {
    if (bar.to - bar.from >= this.slotMs) return void this.wide.push(bar);
    const merged = getOrCreate(this.narrow, Math.floor(bar.from / this.slotMs), () => bar);
    if (merged === bar) return;
    merged.from = Math.min(merged.from, bar.from);
    merged.to = Math.max(merged.to, bar.to);
    merged.tasks++;
    if (merged.status === 'succeeded') merged.status = bar.status;
  }
}
