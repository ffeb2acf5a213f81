/** One chart of a figure of each process over time. Jobs are a ribbon along its top, and marks are dashed lines. */
import uPlot from 'uplot';
import type { Moment, ProcessSeries, UsageView } from '../../views/usage.js';
import { colourOf, formatElapsed, ticksOf } from './time-axis.js';

const HEIGHT = 210;
const RIBBON_HEIGHT = 16;
const FONT = '11px system-ui, sans-serif';

/** Marks that would be closer than this are left out. */
const MARK_SPACING = 20;

export interface Quantity {
  readonly field: 'residentBytes' | 'cores';
  /** Ticks fall on multiples of one of these. */
  readonly steps: readonly number[];
  readonly format: (value: number) => string;
}

export function processColour({ id }: ProcessSeries, index: number): string {
  return id === 'driver' ? '--faint' : colourOf(index);
}

export class UsageChart {
  private readonly plot: uPlot;
  private readonly style = getComputedStyle(document.documentElement);

  /** It is made anew when the processes change. `onPoint` gets the time under the pointer. */
  constructor(
    element: HTMLElement,
    private readonly quantity: Quantity,
    private view: UsageView,
    onPoint: (time: number | undefined) => void,
  ) {
    const axis = {
      stroke: () => this.colour('--faint'),
      font: FONT,
      ticks: { show: false },
      grid: { stroke: () => this.colour('--line'), width: 1 },
    };
    const options: uPlot.Options = {
      width: element.clientWidth,
      height: HEIGHT,
      padding: [RIBBON_HEIGHT + 6, 18, 0, 0],
      legend: { show: false },
      cursor: { y: false, sync: { key: 'usage' }, drag: { x: false }, points: { show: false } },
      scales: {
        x: { time: false, range: () => [0, Math.max(1, this.view.to - this.view.from)] },
        y: { range: (_, _least, most) => [0, Math.max(4 * quantity.steps[0], 1.1 * most)] },
      },
      axes: [
        {
          ...axis,
          size: 26,
          grid: { show: false },
          splits: (plot, _, from, to) => ticksOf(from, to, plot.width),
          values: (_, ticks) => ticks.map(formatElapsed),
        },
        { ...axis, size: 62, incrs: [...quantity.steps], space: 32, values: (_, ticks) => ticks.map(quantity.format) },
      ],
      series: [
        {},
        ...view.processes.map((process, index) => ({
          stroke: () => this.colour(processColour(process, index)),
          width: process.id === 'driver' ? 1.25 : 1.75,
          spanGaps: true,
          points: { show: false },
        })),
      ],
      hooks: {
        drawAxes: [(plot) => this.drawMoments(plot)],
        setCursor: [
          (plot) =>
            onPoint(
              (plot.cursor.left ?? -1) < 0 ? undefined : this.view.from + plot.posToVal(plot.cursor.left ?? 0, 'x'),
            ),
        ],
      },
    };
    this.plot = new uPlot(options, this.data, element);
  }

  private get data(): uPlot.AlignedData {
    const { processes, from } = this.view;
    return uPlot.join(
      processes.map((process) => [process.times.map((time) => time - from), [...process[this.quantity.field]]]),
    );
  }

  show(view: UsageView, width: number): void {
    this.view = view;
    this.plot.setSize({ width, height: HEIGHT });
    this.plot.setData(this.data);
  }

  destroy(): void {
    this.plot.destroy();
  }

  private colour(name: string): string {
    return this.style.getPropertyValue(name);
  }

  private drawMoments(plot: uPlot): void {
    const { ctx, bbox } = plot;
    const scale = uPlot.pxRatio;
    const xOf = (time: number): number => Math.round(plot.valToPos(time - this.view.from, 'x', true));
    const [ribbonTop, ribbonHeight] = [bbox.top - (RIBBON_HEIGHT + 4) * scale, RIBBON_HEIGHT * scale];
    ctx.save();
    Object.assign(ctx, { font: FONT.replace('11', String(10 * scale)), textAlign: 'left', textBaseline: 'middle' });
    const label = (text: string, x: number, y: number, room: number): void => {
      ctx.fillStyle = this.colour('--faint');
      if (ctx.measureText(text).width + 8 * scale < room) ctx.fillText(text, x + 4 * scale, y);
    };
    for (const { id, time, endedAt } of this.view.jobs) {
      const width = Math.max(1, xOf(endedAt) - xOf(time) - scale);
      ctx.fillStyle = this.colour('--ribbon');
      ctx.fillRect(xOf(time), ribbonTop, width, ribbonHeight);
      label(`Job ${id}`, xOf(time), ribbonTop + ribbonHeight / 2, width);
    }
    const marks: Moment[] = [];
    for (const mark of this.view.marks)
      if (xOf(mark.time) - xOf(marks.at(-1)?.time ?? 0) >= MARK_SPACING * scale) marks.push(mark);
    Object.assign(ctx, { strokeStyle: this.colour('--mark'), lineWidth: scale });
    ctx.setLineDash([2 * scale, 3 * scale]);
    ctx.beginPath();
    marks.forEach(({ time, label: text }, index) => {
      const x = xOf(time) + 0.5;
      ctx.moveTo(x, bbox.top);
      ctx.lineTo(x, bbox.top + bbox.height);
      label(text, x, bbox.top + 7 * scale, xOf(marks.at(index + 1)?.time ?? this.view.to) - x);
    });
    ctx.stroke();
    ctx.restore();
  }
}
