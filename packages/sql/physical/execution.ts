/** One action: from a recipe to fragments that are ready to run, with its plans told to whoever listens. */
import { callSite } from '../../core/closures/positions.js';
import type { BaseContext } from '../../core/context.js';
import { JOB_QUERY, type JobScope } from '../../core/driver/jobs.js';
import type { ActionOptions } from '../../core/rdd/types.js';
import type { Settings } from '../../core/settings/schema.js';
import { pushFilters } from '../plan/pushdown.js';
import type { Recipe, Relation } from '../plan/recipe.js';
import type { Scope } from '../plan/scope.js';
import { formatDescription, type Fragment } from './fragment.js';
import { Planner } from './planner.js';

let lastQueryId = -1;

/** Where a DataFrame runs, and under which settings. */
export interface Environment {
  readonly sc: BaseContext;
  readonly settings: Settings;
}

export class Query {
  readonly sc: BaseContext;
  readonly scope: Scope;
  /** The text of `explain`. It gains the final plan once `plan` has run. */
  text = '';
  private readonly planner: Planner;

  private constructor(
    { sc, settings }: Environment,
    readonly job: JobScope,
    private readonly id: number,
    private readonly relation: Relation,
  ) {
    this.sc = sc;
    this.scope = relation.scope;
    this.planner = new Planner(sc, settings, job, false);
  }

  /** Call it before any `await`, while the user's line is still on the stack. */
  static async start(
    environment: Environment,
    recipe: Recipe,
    action: string,
    options?: ActionOptions,
  ): Promise<Query> {
    const id = ++lastQueryId;
    const scope = environment.sc.engine.scope(action, options);
    const job = { ...scope, site: callSite(), properties: new Map([...scope.properties, [JOB_QUERY, String(id)]]) };
    return new Query(environment, job, id, await recipe.analyze(job));
  }

  /** Runs no task. */
  async explain(): Promise<string> {
    const dry = new Planner(this.sc, this.planner.settings, this.job, true);
    return (this.text = `== Initial plan ==\n${formatDescription((await planRelation(dry, this.relation)).description)}`);
  }

  /** Runs the stages that the plan depends on, and gives the last fragment, which has not run. */
  async plan(): Promise<Fragment> {
    await this.explain();
    this.announce();
    const fragment = await planRelation(this.planner, this.relation);
    this.text += `\n== Final plan ==\n${formatDescription(fragment.description)}`;
    this.announce();
    return fragment;
  }

  /** Frees what the query shuffled. Without this, that happens when nothing can reach it any more. */
  end(): void {
    this.planner.end();
  }

  private announce(): void {
    this.sc.engine.driver.announce({ type: 'queryPlan', queryId: this.id, name: this.job.name, plan: this.text });
  }
}

export function planRelation(planner: Planner, { plan, scope }: Relation): Promise<Fragment> {
  return planner.plan(pushFilters(plan), new Set(scope.columns.map(({ attribute }) => attribute)));
}
