import type { JobScope } from '../driver/jobs.js';
import type { PlanNode, Recipe } from '../plan/node.js';
import type { Layout } from './layout.js';

/** Work that needs jobs of its own and must be done before a node can run, such as sampling keys for a sort. */
export class Preparation {
  private running: Promise<void> | undefined;

  constructor(private work: ((scope: JobScope) => Promise<void>) | undefined) {}

  get isDone(): boolean {
    return this.work === undefined;
  }

  /** Does the work once. If another action's try fails, perhaps cancelled, this one tries for itself. */
  async ensure(scope: JobScope): Promise<void> {
    while (this.running) await this.running.catch(() => undefined);
    if (!this.work) return;
    try {
      await (this.running = this.work(scope));
      this.work = undefined;
    } finally {
      this.running = undefined;
    }
  }
}

/** A plan node, with what only the API needs to know about it. */
export interface RddNode extends PlanNode {
  /** Which partition each key is in, if that is known. */
  readonly layout: Layout | undefined;
  /** Why this node or one before it has no input. As in Spark, only an action reports it. */
  readonly failure: Error | undefined;
  readonly preparation: Preparation | undefined;
  /** The engine's `generation` when this node and all before it were last found ready. */
  readyAt: number;
  checkpoint?: { readonly making: Preparation; folder?: string };
}

/** The nodes that a recipe reads, directly or through a shuffle. The engine made them all, so each is an `RddNode`. */
export function dependenciesOf({ shuffle, parents = [] }: Recipe): readonly RddNode[] {
  return (shuffle?.parent ? [shuffle.parent] : parents) as readonly RddNode[];
}
