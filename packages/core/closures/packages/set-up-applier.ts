/** A task thread's side of packages' set-up: it applies each step of a snapshot once its package has been loaded. */
import type { PackageSetUp, SetUpStep, Shipped } from '../format.js';

export interface ApplierOwner {
  run(step: Shipped): void;
  setEnvironment(variables: PackageSetUp['environment']): void;
  warn(site: Shipped['site'], text: string): void;
}

export class SetUpApplier {
  private current: PackageSetUp | undefined;
  /** What `sc.setUp` has done stands for functions that were shipped before it too. */
  private floor: PackageSetUp | undefined;
  private readonly loaded = new Set<string>();
  /** The id of the step that was last applied, by key. */
  private readonly applied = new Map<string, string>();
  private isApplying = false;
  private ofTask: Shipped[] = [];

  constructor(private readonly owner: ApplierOwner) {}

  endTask(): void {
    if (this.ofTask.length > 0) this.ofTask = [];
  }

  raiseFloor(setUp: PackageSetUp | undefined): void {
    this.floor = setUp;
  }

  /** Whether a snapshot has said anything of a package. */
  knows(packageId: string): boolean {
    return this.current?.steps.some(({ triggers }) => triggers?.includes(packageId)) ?? false;
  }

  /** Sets packages up for one of the running task's functions. A thread has one copy of each, so the newest wins. */
  useFor(shipped: Shipped): void {
    if (!shipped.setUp) return;
    const newest = this.ofTask.reduce((a, b) => (this.setUpOf(b).version > this.setUpOf(a).version ? b : a), shipped);
    this.ofTask.push(shipped);
    for (const older of this.ofTask) this.warnOfConflict(older, this.setUpOf(newest));
    this.use(this.setUpOf(newest));
  }

  use(setUp: PackageSetUp): void {
    if (this.current?.version === setUp.version) return;
    this.current = setUp;
    this.owner.setEnvironment(setUp.environment);
    this.applyDue();
  }

  noteLoaded(packageId: string): void {
    if (this.loaded.has(packageId)) return;
    this.loaded.add(packageId);
    this.applyDue();
  }

  private setUpOf({ setUp }: Shipped): PackageSetUp {
    const own = setUp as PackageSetUp;
    return this.floor && this.floor.version > own.version ? this.floor : own;
  }

  private applyDue(): void {
    // A step loads packages in its turn, and those that follow it must not overtake it.
    if (this.isApplying) return;
    this.isApplying = true;
    const isDue = ({ key, shipped, triggers }: SetUpStep): boolean =>
      this.applied.get(key) !== shipped.id && (triggers?.some((id) => this.loaded.has(id)) ?? true);
    try {
      for (let step = this.current?.steps.find(isDue); step; step = this.current?.steps.find(isDue)) {
        this.owner.run(step.shipped);
        this.applied.set(step.key, step.shipped.id);
      }
    } catch (error) {
      // The next task tries again, and so fails too.
      this.current = undefined;
      throw error;
    } finally {
      this.isApplying = false;
    }
  }

  private warnOfConflict(older: Shipped, newest: PackageSetUp): void {
    const own = this.setUpOf(older);
    if (own.version === newest.version) return;
    for (const { key, shipped, subject, triggers } of own.steps) {
      if (subject === undefined || !triggers?.some((id) => older.packages?.includes(id))) continue;
      if (newest.steps.some((step) => step.key === key && step.shipped.id !== shipped.id)) {
        this.owner.warn(
          older.site,
          `was given before the settings of ${subject} were changed, and runs in the same task as one that was given after. ` +
            'Both get the later settings. Set the package up once, or pass the settings to each call.',
        );
      }
    }
  }
}
