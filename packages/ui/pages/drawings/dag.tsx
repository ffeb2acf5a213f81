/** Draws stages as boxes that hold their RDDs, with the shuffles between them. */
import type { ComponentChildren, VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { formatBytes, plural } from '../../../core/text.js';
import { formatDuration } from '../../format.js';
import type { JobView } from '../../views/work.js';
import { Badge } from '../parts/basics.js';
import { useWidth } from '../parts/width.js';
import { shortSite } from '../parts/work.js';
import { layOutStages, type Box, type Drawing, type StageDrawing, type Step } from './dag-layout.js';

/** A drawing is shrunk to fit as far as this, and past that it scrolls. */
const SCALE_MIN = 0.75;

type Stage = JobView['stages'][number];

export function Dag({ stages, sources }: Pick<JobView, 'stages' | 'sources'>): VNode {
  const plans = stages.map(({ plan }) => plan).sort((a, b) => b.stageId - a.stageId);
  const shape = plans
    .map(
      ({ stageId, rdds, inputs }) =>
        `${stageId} ${rdds.length} ${rdds.filter(({ isCached }) => isCached).length} <${inputs.map((input) => input.stageId).join()}`,
    )
    .join();
  const drawing = useMemo(() => layOutStages(plans, sources), [shape]);
  const [frame, width] = useWidth();
  const stageOf = (id: number): Stage => stages.find((stage) => stage.id === id) as Stage;
  const bytesOf = (id: number): string => {
    const bytes = stageOf(id).tally.metrics.shuffleBytesWritten;
    return bytes > 0 ? formatBytes(bytes) : '';
  };
  return (
    <div class="card scrolls dag" ref={frame}>
      <div style={{ zoom: Math.max(SCALE_MIN, Math.min(1, width / drawing.width)) }}>
        <Canvas drawing={drawing} labelOf={bytesOf}>
          {drawing.boxes.map((box) => (
            <StageBox box={box} stage={stageOf(box.plan.stageId)} />
          ))}
        </Canvas>
      </div>
    </div>
  );
}

interface CanvasProps {
  readonly drawing: Drawing<unknown>;
  readonly labelOf?: (from: number) => string;
  readonly children: ComponentChildren;
}

function Canvas({ drawing: { width, height, arrows }, labelOf, children }: CanvasProps): VNode {
  return (
    <div class="canvas" style={{ width: `${width}px`, height: `${height}px` }}>
      <svg width={width} height={height} class={labelOf && 'shuffles'} aria-hidden="true">
        <marker
          id="head"
          viewBox="0 0 8 8"
          refX="8"
          refY="4"
          markerWidth="7"
          markerHeight="7"
          markerUnits="userSpaceOnUse"
          orient="auto"
        >
          <polygon points="0,0 8,4 0,8" />
        </marker>
        {arrows.map(({ path }) => (
          <path d={path} marker-end="url(#head)" />
        ))}
        {arrows.map(
          ({ from, start: { x, y } }) =>
            labelOf && (
              <text x={x + 6} y={y - 6}>
                {labelOf(from)}
              </text>
            ),
        )}
      </svg>
      {children}
    </div>
  );
}

function StageBox({ box, stage }: { readonly box: Box & StageDrawing; readonly stage: Stage }): VNode {
  const { id, state, numTasks, tally, durationMs } = stage;
  const tasks = `${state === 'running' ? `${tally.succeeded} of ` : ''}${plural(numTasks, 'task')}`;
  return (
    <div class="stage" data-state={state} style={placed(box)}>
      <div class="head">
        <a class="strong" href={`#/stages/${id}`}>
          Stage {id}
        </a>
        <Badge state={state} />
        <small class="faint">
          {state === 'skipped' && box.plan.isSkipped ? 'Its shuffle is already written' : tasks}
          {durationMs !== undefined && ` · ${formatDuration(durationMs)}`}
        </small>
      </div>
      <Canvas drawing={box.steps}>
        {box.steps.boxes.map((step) => (
          <StepBox step={step} />
        ))}
      </Canvas>
      {box.plan.rddsOmitted > 0 && <small class="faint">and {plural(box.plan.rddsOmitted, 'earlier RDD')}</small>}
    </div>
  );
}

function StepBox({ step }: { readonly step: Box & Step }): VNode {
  const { rdd, inputs, source } = step;
  const notes = [
    rdd.isCached ? 'read from the cache' : rdd.storageLevel && 'kept in the cache',
    inputs.length > 0 &&
      `from ${inputs.length > 1 ? 'stages' : 'stage'} ${inputs.toSorted((a, b) => a - b).join(', ')}`,
  ].filter(Boolean);
  const title = `RDD ${rdd.id}: ${rdd.operation} at ${rdd.site}, ${plural(rdd.numPartitions, 'partition')}${source ? `\n${source}` : ''}`;
  return (
    <div
      class="step"
      data-cache={rdd.isCached ? 'read' : rdd.storageLevel && 'kept'}
      style={placed(step)}
      title={title}
    >
      <div class="line">
        <bdi class="strong clipped">{rdd.name ?? rdd.operation}</bdi>
        <span class="faint clipped">{shortSite(rdd.site)}</span>
      </div>
      {source && <code class="clipped source">{source}</code>}
      {notes.length > 0 && <small class="clipped">{notes.join(' · ')}</small>}
    </div>
  );
}

function placed({ x, y, width, height }: Box): Record<string, string> {
  return { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` };
}
