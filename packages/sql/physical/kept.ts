/** A DataFrame that is planned once, so that every later query reads the same partitions. */
import { sum } from '../../core/collections.js';
import type { StorageLevel } from '../../core/plan/operators.js';
import { Preparation } from '../../core/rdd/node.js';
import type { RDD } from '../../core/rdd/rdd.js';
import { formatBytes, plural } from '../../core/text.js';
import { compute } from '../../library/compute.js';
import type { Addressed } from '../../library/exchange.js';
import { newAttribute, type Attribute } from '../expressions/expression.js';
import type { ScanRequest, Source } from '../plan/logical.js';
import type { Analysis, Relation, StandIn } from '../plan/recipe.js';
import { Scope } from '../plan/scope.js';
import { measurePieces } from '../runtime/routines.js';
import type { Piece } from '../task-query.js';
import { planRelation, type Environment } from './execution.js';
import { describe, namesOf, resized, toPieces, type Fragment } from './fragment.js';
import { Planner } from './planner.js';

export class Kept implements StandIn, Source {
  private relation: Relation | undefined;
  private made: { fragment: Fragment; pieces: RDD<Addressed<Piece>> } | undefined;
  private readonly making = new Preparation((job) => this.make(job));

  /** With the level `NONE`, partitions are computed again for each query, from the same shuffles. */
  constructor(
    private readonly environment: Environment,
    public level: StorageLevel,
  ) {}

  async resolve(analysis: Analysis, own: () => Promise<Relation>): Promise<Relation> {
    const relation = this.relation ?? (await own());
    if (analysis.isIncomplete && !this.relation) return relation;
    const { columns } = (this.relation ??= relation).scope;
    const renewed = new Map(
      this.stored.map((attribute) => [attribute, newAttribute(attribute.name, attribute.type, attribute.categories)]),
    );
    const scope = new Scope(
      columns.map(({ name, qualifier, attribute }) => ({
        name,
        qualifier,
        attribute: renewed.get(attribute) as Attribute,
      })),
    );
    return { plan: { kind: 'scan', source: this, columns: [...renewed.values()], filters: [] }, scope };
  }

  async scan({ columns, needed }: ScanRequest, planner: Planner): Promise<Fragment> {
    if (!planner.isDry) await this.making.ensure(planner.job);
    const { made, stored } = this;
    const { sc, settings } = this.environment;
    const fragment =
      made?.fragment ?? (await planRelation(new Planner(sc, settings, planner.job, true), this.relation as Relation));
    const renamed = (attribute: Attribute): Attribute => columns[stored.indexOf(attribute)];
    const placements = fragment.placements
      .filter(({ keys }) => keys.every((key) => stored.includes(key)))
      .map(({ keys, layout }) => ({ keys: keys.map(renamed), layout }));
    const size = made && this.level !== 'NONE' ? `, ${formatBytes(fragment.bytes)}` : '';
    const title = `Scan ${this.level === 'NONE' ? 'fixed partitions' : 'cache'} ${namesOf(needed)}, ${plural(fragment.partitions, 'partition')}${size}`;
    const all = fragment.columns.map(renamed);
    const types = all.map(({ type }) => type);
    return {
      ...resized(fragment, needed),
      placements,
      description: describe(title, fragment),
      sql: (partition, task) => {
        const { pieces } = made as NonNullable<Kept['made']>;
        const metric = this.level === 'NONE' ? undefined : 'inputRecords';
        return task.read({ kind: 'pieces', parents: [task.parent(pieces, partition)], types, metric }, all);
      },
    };
  }

  release(): void {
    this.level = 'NONE';
    this.made?.pieces.unpersist();
  }

  /** Two names may share a column. */
  private get stored(): Attribute[] {
    return [...new Set(this.relation?.scope.columns.map(({ attribute }) => attribute))];
  }

  private async make(job: Planner['job']): Promise<void> {
    const { sc, settings } = this.environment;
    // A planner of its own, as its shuffles must outlive the query that asked first.
    let fragment = await planRelation(new Planner(sc, settings, job, false), this.relation as Relation);
    const pieces = toPieces({ sc, job }, fragment).setName(`DataFrame ${namesOf(this.stored)}`);
    if (this.level !== 'NONE') {
      const sizes = compute(sc, 'cache', measurePieces, { parents: [pieces.persist(this.level)] });
      fragment = { ...fragment, bytes: sum(await sc.engine.collect<number>(sizes.node, job)), isSizeKnown: true };
    }
    this.made = { fragment, pieces };
  }
}
