/** Memory and CPU over time, side by side, with one legend that reads out the figures under the pointer. */
import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { formatBytes, plural } from '../../../core/text.js';
import type { ProcessSeries, UsageView } from '../../views/usage.js';
import { useView } from '../data.js';
import { Section } from '../parts/basics.js';
import { useWidth } from '../parts/width.js';
import { formatElapsed } from './time-axis.js';
import { processColour, UsageChart, type Quantity } from './usage-chart.js';

const MEMORY: Quantity = {
  field: 'residentBytes',
  steps: Array.from({ length: 20 }, (_, power) => 2 ** (23 + power)),
  format: formatBytes,
};
const CPU: Quantity = {
  field: 'cores',
  steps: [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64, 128, 256],
  format: (cores) => `${Math.round(100 * cores)}%`,
};

export function Usage(): VNode | null {
  const { view } = useView<UsageView>('usage');
  const [time, setTime] = useState<number>();
  if (!view || view.processes.length === 0) return null;
  return (
    <Section title="Memory and CPU" aside={time === undefined ? keyOf(view) : momentAt(view, time)}>
      <div class="card usage">
        <Chart title="Resident memory" quantity={MEMORY} view={view} onPoint={setTime} />
        <Chart title="CPU, where one core is 100%" quantity={CPU} view={view} onPoint={setTime} />
        <ul class="legend">
          {view.processes.map((process, index) => (
            <li>
              <i style={{ background: `var(${processColour(process, index)})` }} />
              {process.id === 'driver' ? 'Driver' : `Executor ${process.id}`}{' '}
              <span class="faint">{readingAt(process, time)}</span>
            </li>
          ))}
          {view.executorsOmitted > 0 && <li class="faint">and {plural(view.executorsOmitted, 'smaller executor')}</li>}
        </ul>
      </div>
    </Section>
  );
}

interface ChartProps {
  readonly title: string;
  readonly quantity: Quantity;
  readonly view: UsageView;
  readonly onPoint: (time: number | undefined) => void;
}

function Chart({ title, quantity, view, onPoint }: ChartProps): VNode {
  const [frame, width] = useWidth();
  const chart = useRef<UsageChart | undefined>(undefined);
  useEffect(() => {
    const made = (chart.current = new UsageChart(frame.current as HTMLElement, quantity, view, onPoint));
    return () => made.destroy();
  }, [view.processes.map(({ id }) => id).join()]);
  useEffect(() => {
    const draw = (): void => void (width > 0 && chart.current?.show(view, width));
    const scheme = matchMedia('(prefers-color-scheme: dark)');
    draw();
    scheme.addEventListener('change', draw);
    return () => scheme.removeEventListener('change', draw);
  }, [view, width]);
  return (
    <figure>
      <figcaption>{title}</figcaption>
      <div ref={frame} />
    </figure>
  );
}

function keyOf({ marks }: UsageView): string {
  return marks.length > 0 ? 'Jobs run along the top, and dashed lines mark rounds' : 'Jobs run along the top';
}

function momentAt({ from, jobs, marks }: UsageView, time: number): string {
  const job = jobs.findLast((each) => each.time <= time && time <= each.endedAt);
  const mark = marks.findLast((each) => each.time <= time);
  return [
    formatElapsed(Math.round((time - from) / 10) * 10),
    job && `Job ${job.id}: ${job.label}`,
    mark && `after ${mark.label}`,
  ]
    .filter(Boolean)
    .join(' · ');
}

/** With no time, the peak of memory. */
function readingAt({ times, residentBytes, cores }: ProcessSeries, time: number | undefined): string {
  if (time === undefined) return `peak ${formatBytes(Math.max(...residentBytes))}`;
  const index = times.findIndex((each) => each >= time);
  return index <= 0 ? '' : `${formatBytes(residentBytes[index])}, ${CPU.format(cores[index] ?? 0)}`;
}
