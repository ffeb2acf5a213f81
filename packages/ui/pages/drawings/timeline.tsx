/** Draws tasks on each executor's cores. Dragging across it zooms in. */
import type { VNode } from 'preact';
import { useContext, useState } from 'preact/hooks';
import { plural } from '../../../core/text.js';
import { formatDuration } from '../../format.js';
import type { Bar, TimelineView } from '../../views/timeline.js';
import { Application, useView } from '../data.js';
import { Section } from '../parts/basics.js';
import { useWidth } from '../parts/width.js';
import { colourOf, formatElapsed, ticksOf } from './time-axis.js';

const LABEL_WIDTH = 120;
const RIGHT_MARGIN = 24;
const AXIS_HEIGHT = 22;
const EXECUTOR_GAP = 10;
const DRAG_PIXELS_MIN = 5;
const LABELLED_BAR_WIDTH_MIN = 64;

type Span = readonly [from: number, to: number];

/** `path` is that of the view: the application's, a job's or a stage's. */
export function Timeline({ path }: { readonly path: string }): VNode | null {
  const [zoom, setZoom] = useState<Span>();
  const { view } = useView<TimelineView>(path, { from: zoom?.[0], to: zoom?.[1] });
  if (!view || view.executors.length === 0) return null;
  const aside = (
    <>
      {view.executorsOmitted > 0 && `${plural(view.executorsOmitted, 'more executor')} not shown · `}
      {zoom ? <button onClick={() => setZoom(undefined)}>Show all</button> : 'Drag to zoom'}
    </>
  );
  return (
    <Section title="Task timeline" aside={aside}>
      <Lanes view={view} onZoom={setZoom} isOneStage={path.startsWith('stages')} />
    </Section>
  );
}

function Lanes({
  view,
  onZoom,
  isOneStage,
}: {
  readonly view: TimelineView;
  readonly onZoom: (span: Span) => void;
  readonly isOneStage: boolean;
}): VNode {
  const origin = useContext(Application)?.startedAt ?? 0;
  const [frame, width] = useWidth();
  const [drag, setDrag] = useState<Span>();
  const { from, to, executors } = view;
  const plotWidth = Math.max(1, width - LABEL_WIDTH - RIGHT_MARGIN);
  const xOf = (time: number): number => LABEL_WIDTH + plotWidth * Math.max(0, Math.min(1, (time - from) / (to - from)));
  const timeAt = (x: number): number => from + (to - from) * Math.max(0, Math.min(1, (x - LABEL_WIDTH) / plotWidth));
  const laneCount = executors.reduce((count, { lanes }) => count + lanes.length, 0);
  const laneHeight = Math.max(5, Math.min(26, Math.floor(400 / laneCount)));
  const tops = [0];
  for (const { lanes } of executors)
    tops.push(tops[tops.length - 1] + Math.max(16, lanes.length * laneHeight) + EXECUTOR_GAP);
  const bottom = tops[tops.length - 1];
  const pointerX = (event: PointerEvent): number =>
    event.clientX - (event.currentTarget as Element).getBoundingClientRect().left;
  const endDrag = (): void => {
    const [left, right] = drag?.toSorted((a, b) => a - b) ?? [0, 0];
    if (right - left >= DRAG_PIXELS_MIN && timeAt(right) - timeAt(left) > 0.1) onZoom([timeAt(left), timeAt(right)]);
    setDrag(undefined);
  };
  return (
    <div class="card timeline" ref={frame}>
      <svg
        width={width}
        height={bottom + AXIS_HEIGHT}
        role="img"
        aria-label="Tasks on each executor over time"
        onPointerDown={(event) => (event.preventDefault(), setDrag([pointerX(event), pointerX(event)]))}
        onPointerMove={(event) => drag && setDrag([drag[0], pointerX(event)])}
        onPointerUp={endDrag}
        onPointerLeave={endDrag}
      >
        {ticksOf(from - origin, to - origin, plotWidth).map((tick) => (
          <g class="tick" transform={`translate(${xOf(origin + tick)})`}>
            <line y2={bottom} />
            <text y={bottom + 15}>{formatElapsed(tick)}</text>
          </g>
        ))}
        {executors.map(({ executorId, worker, lanes }, index) => (
          <g transform={`translate(0 ${tops[index]})`}>
            <text class="label" y={(tops[index + 1] - tops[index] - EXECUTOR_GAP) / 2 + 4}>
              Executor {executorId}
              <title>{worker}</title>
            </text>
            {lanes.map((bars, lane) =>
              bars.map((bar) => (
                <TaskBar
                  {...{ bar, isOneStage }}
                  left={xOf(bar.from)}
                  right={xOf(bar.to)}
                  y={lane * laneHeight}
                  height={laneHeight}
                />
              )),
            )}
          </g>
        ))}
        {drag && <rect class="brush" x={Math.min(...drag)} width={Math.abs(drag[1] - drag[0])} height={bottom} />}
      </svg>
    </div>
  );
}

interface TaskBarProps {
  readonly bar: Bar;
  readonly isOneStage: boolean;
  readonly left: number;
  readonly right: number;
  readonly y: number;
  readonly height: number;
}

function TaskBar({ bar, isOneStage, left, right, y, height }: TaskBarProps): VNode {
  const { stageId, partition, status, tasks } = bar;
  // A gap tells one task from the next. A bar of many short ones has none, so that they read as a band.
  const width = Math.max(1, right - left - (tasks === 1 && right - left > 3 ? 1 : 0));
  const what =
    tasks > 1 ? `${plural(tasks, 'task')}, from stage ${stageId}` : `Stage ${stageId}, partition ${partition}`;
  return (
    <a
      href={`#/stages/${stageId}`}
      class="bar"
      data-state={status}
      style={{ color: `var(${colourOf(bar.colour)})` }}
      tabIndex={-1}
    >
      <rect x={left} y={y + 1} width={width} height={height - 2} rx={width > 6 ? 3 : 0} />
      {width >= LABELLED_BAR_WIDTH_MIN && height >= 18 && (
        <text x={left + 6} y={y + height / 2 + 4}>
          {isOneStage ? `#${partition}` : `Stage ${stageId}`}
        </text>
      )}
      <title>{`${what}: ${formatDuration(bar.to - bar.from)}, ${status}`}</title>
    </a>
  );
}
