/** Limited-memory BFGS, as in Nocedal and Wright's Numerical Optimization. The objective is all that it knows of data. */

const CORRECTIONS = 10;
const LINE_STEPS_MAX = 30;

/** Wolfe's conditions: the share of the promised decrease to get, and of the slope that may be left. */
const DECREASE = 1e-4;
const CURVATURE = 0.9;

export interface Evaluation {
  readonly value: number;
  readonly gradient: Float64Array;
}

export type Objective = (point: Float64Array) => Promise<Evaluation>;

export interface Minimum {
  readonly point: Float64Array;
  /** The value at the start, and after each iteration. */
  readonly history: number[];
  readonly converged: boolean;
}

interface Visit extends Evaluation {
  readonly point: Float64Array;
}

interface Correction {
  readonly step: Float64Array;
  readonly change: Float64Array;
}

function dot(a: Float64Array, b: Float64Array): number {
  return a.reduce((total, value, i) => total + value * b[i], 0);
}

function plus(a: Float64Array, factor: number, b: Float64Array): Float64Array {
  return a.map((value, i) => value + factor * b[i]);
}

/** It has converged once no element of the gradient is larger than `tolerance`. */
export async function minimize(
  objective: Objective,
  start: Float64Array,
  iterationsMax: number,
  tolerance: number,
): Promise<Minimum> {
  let here: Visit = { point: start, ...(await objective(start)) };
  const history = [here.value];
  const corrections: Correction[] = [];
  const isFlat = (): boolean => here.gradient.every((slope) => Math.abs(slope) <= tolerance);
  while (history.length <= iterationsMax && !isFlat()) {
    const next = await searchLine(objective, here, directionFrom(here.gradient, corrections));
    if (!next) break;
    corrections.push({ step: plus(next.point, -1, here.point), change: plus(next.gradient, -1, here.gradient) });
    if (corrections.length > CORRECTIONS) corrections.shift();
    history.push((here = next).value);
  }
  return { point: here.point, history, converged: isFlat() };
}

/** The two-loop recursion. */
function directionFrom(gradient: Float64Array, corrections: readonly Correction[]): Float64Array {
  let direction: Float64Array = gradient.map((slope) => -slope);
  const shares = corrections.toReversed().map(({ step, change }) => {
    const share = dot(step, direction) / dot(step, change);
    direction = plus(direction, -share, change);
    return share;
  });
  const latest = corrections.at(-1);
  const scale = latest
    ? dot(latest.step, latest.change) / dot(latest.change, latest.change)
    : 1 / Math.sqrt(dot(gradient, gradient));
  direction = direction.map((value) => value * scale);
  for (const { step, change } of corrections) {
    direction = plus(direction, (shares.pop() as number) - dot(change, direction) / dot(step, change), step);
  }
  return direction;
}

/** Brackets a step that meets Wolfe's conditions. Undefined once rounding hides any further gain. */
async function searchLine(objective: Objective, from: Visit, direction: Float64Array): Promise<Visit | undefined> {
  const slope = dot(from.gradient, direction);
  let [low, high, length] = [0, Infinity, 1];
  for (let tries = 0; slope < 0 && tries < LINE_STEPS_MAX; tries++) {
    const point = plus(from.point, length, direction);
    const { value, gradient } = await objective(point);
    const slopeThere = dot(gradient, direction);
    // Near the minimum a gain is lost in the rounding of the value, and the slope is the better witness.
    const isLevel = Math.abs(value - from.value) <= 1e-14 * Math.abs(from.value) && slopeThere <= -CURVATURE * slope;
    if (!(value <= from.value + DECREASE * length * slope || isLevel)) high = length;
    else if (slopeThere < CURVATURE * slope) low = length;
    else return { point, value, gradient };
    length = high === Infinity ? 4 * length : (low + high) / 2;
  }
  return undefined;
}
