/** Simulated time, and links that delay, repeat, reorder and lose what is sent. One seed decides all of it. */
import { seededRandom } from '../../packages/core/values/random.js';

export interface LinkFaults {
  readonly loss: number;
  readonly duplication: number;
  readonly reordering: number;
}

export function check(holds: boolean, invariant: string): asserts holds {
  if (!holds) throw new Error(invariant);
}

export class World {
  now = 0;
  /** While false, nothing goes wrong, so everything has to finish. */
  isHostile = true;
  readonly random: () => number;
  /** What is due, by millisecond. */
  private readonly agenda = new Map<number, (() => void)[]>();

  constructor(readonly seed: number) {
    this.random = seededRandom(seed, 0);
  }

  below(limit: number): number {
    return Math.floor(this.random() * limit);
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  strikes(probability: number): boolean {
    return this.isHostile && this.random() < probability;
  }

  after(delay: number, action: () => void): void {
    const due = this.agenda.get(this.now + delay);
    if (due) due.push(action);
    else this.agenda.set(this.now + delay, [action]);
  }

  every(interval: number, action: () => void): void {
    this.after(interval, () => (action(), this.every(interval, action)));
  }

  runUntil(isDone: () => boolean, limitMs: number, goal: string): void {
    for (const deadline = this.now + limitMs; !isDone(); this.now++) {
      check(this.now < deadline, `liveness: ${goal}`);
      for (const action of this.agenda.get(this.now) ?? []) action();
      this.agenda.delete(this.now);
    }
  }
}

/** One connection. As with a real stream, a loss loses all that follows, and each end finds out in its own time. */
export class Link {
  isBroken = false;
  private lastDueAt = 0;

  constructor(
    private readonly world: World,
    private readonly faults: LinkFaults,
    private readonly ends: readonly (() => void)[],
  ) {}

  send(deliver: () => void): void {
    const { world, faults } = this;
    if (world.strikes(faults.loss)) this.cut();
    const delay = 1 + world.below(world.strikes(0.02) ? 200 : 4);
    const isInOrder = !world.strikes(faults.reordering);
    const dueAt = isInOrder
      ? (this.lastDueAt = Math.max(this.lastDueAt, world.now + delay))
      : world.now + delay + world.below(100);
    for (let copies = world.strikes(faults.duplication) ? 2 : 1; copies > 0; copies--) {
      world.after(dueAt - world.now, () => this.isBroken || deliver());
    }
  }

  cut(): void {
    if (this.isBroken) return;
    this.isBroken = true;
    for (const notice of this.ends) this.world.after(1 + this.world.below(300), notice);
  }
}
