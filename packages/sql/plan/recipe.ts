/**
 * A DataFrame as its user built it. Names are resolved only when an action asks, because the columns of a file can
 * take a job to find, and anew for each use, so that the sides of a self-join have columns of their own.
 */
import { callSite, formatPosition } from '../../core/closures/positions.js';
import type { JobScope } from '../../core/driver/jobs.js';
import { FiresteelError, isFiresteelError } from '../../core/errors.js';
import { newAttribute } from '../expressions/expression.js';
import { PLAN_DEPTH_MAX, PLAN_STEPS_MAX } from '../limits.js';
import { UnknownColumn } from '../names.js';
import type { Field } from '../types/data-type.js';
import type { Plan, Source } from './logical.js';
import { Scope } from './scope.js';

export interface Relation {
  readonly plan: Plan;
  readonly scope: Scope;
}

export interface Analysis {
  readonly job: JobScope;
  /** While true, a source that needs a job to find its types gives only its names, and sets `isIncomplete`. */
  readonly avoidsJobs: boolean;
  isIncomplete: boolean;
}

/** Stands in for a recipe's own plan, as a cache does. */
export interface StandIn {
  resolve(analysis: Analysis, own: () => Promise<Relation>): Promise<Relation>;
}

export class Recipe<Kept extends StandIn = StandIn> {
  standIn: Kept | undefined;
  private readonly site = callSite();
  private readonly depth: number;
  private readonly steps: number;

  constructor(
    private readonly method: string,
    private readonly parents: readonly Recipe[],
    private readonly build: (parents: Relation[], analysis: Analysis) => Relation | Promise<Relation>,
    private readonly ownFiles?: () => readonly string[],
  ) {
    this.depth = 1 + parents.reduce((most, { depth }) => Math.max(most, depth), 0);
    this.steps = 1 + parents.reduce((total, { steps }) => total + steps, 0);
    if (this.depth <= PLAN_DEPTH_MAX && this.steps <= PLAN_STEPS_MAX) return;
    throw new FiresteelError(
      `A DataFrame may be ${PLAN_DEPTH_MAX} transformations deep and have ${PLAN_STEPS_MAX} steps in all. Do more in each, ` +
        'as with withColumns or a union of many, or write it to files and read those.',
    );
  }

  /** An unknown column is found before any task runs, wherever the names are known without one. */
  async analyze(job: JobScope): Promise<Relation> {
    const first: Analysis = { job, avoidsJobs: true, isIncomplete: false };
    try {
      const relation = await this.resolve(first);
      if (!first.isIncomplete) return relation;
    } catch (error) {
      if (!first.isIncomplete || error instanceof UnknownColumn) throw error;
    }
    return this.resolve({ job, avoidsJobs: false, isIncomplete: false });
  }

  /** The last step of an action, which may go past the limits by one. */
  finishedBy(action: string, finish: (input: Relation) => Relation): Recipe {
    return new Recipe(action, [], async (_, analysis) => finish(await this.resolve(analysis)));
  }

  files(): readonly string[] {
    return this.ownFiles?.() ?? this.parents.flatMap((parent) => parent.files());
  }

  comesFrom(other: Recipe): boolean {
    return this === other || this.parents.some((parent) => parent.comesFrom(other));
  }

  private async resolve(analysis: Analysis): Promise<Relation> {
    const own = (): Promise<Relation> => this.resolveOwn(analysis);
    const relation = await (this.standIn?.resolve(analysis, own) ?? own());
    relation.scope.recipe = this;
    return relation;
  }

  private async resolveOwn(analysis: Analysis): Promise<Relation> {
    const parents = await Promise.all(this.parents.map((parent) => parent.resolve(analysis)));
    try {
      return await this.build(parents, analysis);
    } catch (error) {
      // The action that reports it may be far from the line at fault. A source's own errors name its files.
      if (isFiresteelError(error) && parents.length > 0) {
        const { message } = error;
        error.message = `In ${this.method} at ${formatPosition(this.site)}: ${message}`;
        error.stack = error.stack?.replace(message, () => error.message);
      }
      throw error;
    }
  }
}

export function scanOf(source: Source, fields: readonly (Field & { readonly qualifier?: string })[]): Relation {
  const columns = fields.map(({ name, type, qualifier }) => ({ name, qualifier, attribute: newAttribute(name, type) }));
  const plan: Plan = { kind: 'scan', source, columns: columns.map(({ attribute }) => attribute), filters: [] };
  return { plan, scope: new Scope(columns) };
}

export function fieldsOf({ scope }: Relation): Field[] {
  return scope.columns.map(({ name, attribute }) => ({ name, type: attribute.type }));
}
