/** Time since the application started, which every chart has along its foot. */

const STEPS_MS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500].concat(
  [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 86_400, 604_800].map(
    (seconds) => 1000 * seconds,
  ),
);
const PIXELS_PER_TICK = 90;

export function ticksOf(fromMs: number, toMs: number, width: number): number[] {
  const wanted = (toMs - fromMs) / Math.max(2, width / PIXELS_PER_TICK);
  const step = STEPS_MS.find((each) => each >= wanted) ?? wanted;
  const first = Math.ceil(fromMs / step);
  return Array.from({ length: Math.floor(toMs / step) - first + 1 }, (_, index) => (first + index) * step);
}

/** Such as `1.25 s` or `2:30`. */
export function formatElapsed(ms: number): string {
  const seconds = Number((ms / 1000).toFixed(4));
  if (seconds < 60) return `${seconds} s`;
  const padded = (value: number): string => `${value < 10 ? '0' : ''}${Number(value.toFixed(4))}`;
  const minutes = Math.floor(seconds / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${padded(minutes % 60)}`}:${padded(seconds % 60)}`;
}

const PALETTE_SIZE = 8;

/** The name of a colour in the style sheet. */
export function colourOf(index: number): string {
  return `--series-${index % PALETTE_SIZE}`;
}
