/**
 * The driver's side of packages' set-up. Each shipped function carries a snapshot of how the application's packages
 * were set up when it was shipped. What no snapshot can hold draws a warning.
 */
import { getOrCreate } from '../../collections.js';
import type { PackageSetUp, SetUpStep, Shipped } from '../format.js';
import { knownScripts, listScripts, type Position, type Script } from '../inspector.js';
import { packageNameOf } from '../locations.js';
import { descriptorOf, isObjectLike } from '../modules.js';
import { formatPosition, usersFrames } from '../positions.js';
import { isInOperator, timingOf } from '../program/changes.js';
import { programScripts } from '../program/scripts.js';
import type { ShippedFunctions } from '../program/shipped-functions.js';
import { adapterOf } from './adapters.js';
import { loadedClosureOf, loadedCommonJs } from './loaded.js';
import { EXTENDS_BUILT_IN, statementsWhere, valueOf, type Member, type Statement } from './statements.js';
import { builtInSteps, isWriteOnly, POLYFILL, stepsFor, variablesReadBy, type Step } from './steps.js';

export interface RecorderOwner {
  readonly functions: ShippedFunctions;
  /** Returns why not, if the step cannot travel. */
  shipStep(step: Step): Shipped | string;
  packageId(folder: string): string;
  environmentOf(names: Iterable<string>): PackageSetUp['environment'];
  warn(message: string): void;
}

/** What can be worked out once for each listing of the scripts. */
interface Survey {
  readonly builtIns: readonly Statement[];
  readonly packages: Map<string, { readonly closure: ReadonlySet<string>; readonly statements: readonly Statement[] }>;
}

const FINGERPRINT_DEPTH_MAX = 8;
const REMEDY = 'Move it into `await sc.setUp(() => { ... })`, which runs on the driver and in every task thread.';

export class SetUpRecorder {
  /** Undefined until there is something to set up. */
  latest: PackageSetUp | undefined;
  private readonly used = new Set<string>();
  private readonly surveys = new WeakMap<readonly Script[], Survey>();
  private readonly recorded = new Map<string, { readonly fingerprint: string; readonly shipped?: Shipped }>();
  private readonly identities = new WeakMap<object, number>();
  private readonly listedAt = new Set<string>();
  private requiredFiles = 0;
  private nextIdentity = 0;
  private latestFingerprint = '[[],[]]';

  constructor(private readonly owner: RecorderOwner) {}

  /** Notes the packages that the function being shipped names, and warns of what will not be as it is here. */
  use(folders: Iterable<string>): void {
    let now: Position[] | undefined;
    for (const folder of folders) {
      this.used.add(folder);
      now ??= usersFrames();
      this.findNewScripts(now);
      this.warnOfCalls(folder, now);
    }
  }

  /** The set-up as it is now. It is the same object for as long as nothing changes. */
  snapshot(): PackageSetUp | undefined {
    const steps = new Map<string, SetUpStep & { triggers?: string[] }>();
    const add = (step: Step, trigger?: string): void => {
      const key = keyOf(step);
      const shipped = steps.get(key)?.shipped ?? this.record(key, step);
      if (!shipped) return;
      const subject = step.isSetting ? subjectOf(step.target) : undefined;
      const entry = getOrCreate(steps, key, () => ({
        key,
        shipped,
        subject,
        triggers: trigger === undefined ? undefined : [],
      }));
      if (trigger !== undefined && !entry.triggers?.includes(trigger)) entry.triggers?.push(trigger);
    };
    for (const step of builtInSteps(this.survey().builtIns)) add(step);
    const variables = new Set<string>();
    // Shipping a step may add to the set, and the loop then comes to that too.
    for (const folder of this.used) {
      const { closure, statements } = this.surveyOf(folder);
      const trigger = this.owner.packageId(folder);
      for (const member of [...closure].reverse()) {
        for (const step of stepsFor(member, statements)) add(step, trigger);
        for (const name of variablesReadBy(member)) if (name in process.env) variables.add(name);
      }
    }
    const environment = this.owner.environmentOf(variables);
    const fingerprint = JSON.stringify([
      [...steps.values()].map(({ shipped, triggers }) => [shipped.id, triggers]),
      environment,
    ]);
    if (fingerprint !== this.latestFingerprint)
      this.latest = { version: (this.latest?.version ?? 0) + 1, steps: [...steps.values()], environment };
    this.latestFingerprint = fingerprint;
    return this.latest;
  }

  /** Steps name packages too, but are no reason to warn. */
  include(folders: Iterable<string>): void {
    for (const folder of folders) this.used.add(folder);
  }

  /** A module that sets a package up may have been loaded since. Listing is slow, so a loop does it only once. */
  private findNewScripts(now: readonly Position[]): void {
    const site = JSON.stringify(now);
    const required = loadedCommonJs().size;
    const mayImport =
      !this.listedAt.has(site) &&
      programScripts().some(({ source }) => /\b(import|__vite_ssr_dynamic_import__)\(/.test(source));
    if (mayImport || required !== this.requiredFiles) listScripts();
    if (mayImport) this.listedAt.add(site);
    this.requiredFiles = required;
  }

  private record(key: string, step: Step): Shipped | undefined {
    const fingerprint = this.fingerprintOf(step.state, 0);
    const known = this.recorded.get(key);
    if (known?.fingerprint === fingerprint) return known.shipped;
    const shipped = this.owner.shipStep(step);
    if (typeof shipped === 'string')
      this.owner.warn(`Tasks will not see how ${subjectOf(step.target)} was set up (${step.name}): ${shipped}`);
    this.recorded.set(key, { fingerprint, shipped: typeof shipped === 'string' ? undefined : shipped });
    return typeof shipped === 'string' ? undefined : shipped;
  }

  /** Data by its content, and functions by their identity. */
  private fingerprintOf(value: unknown, depth: number): string {
    if (!isObjectLike(value)) return `${typeof value} ${String(value)}`;
    if (typeof value === 'function' || depth === FINGERPRINT_DEPTH_MAX)
      return `#${getOrCreate(this.identities, value, () => this.nextIdentity++)}`;
    if (value instanceof RegExp || value instanceof Date) return String(value);
    const entries = value instanceof Map || value instanceof Set ? [...value.entries()] : Object.entries(value);
    return `{${entries.map((entry) => entry.map((each) => this.fingerprintOf(each, depth + 1)).join(':')).join()}}`;
  }

  private survey(): Survey {
    return getOrCreate(this.surveys, knownScripts(), () => ({
      builtIns: statementsWhere((source) => EXTENDS_BUILT_IN.test(source) || POLYFILL.test(source)),
      packages: new Map(),
    }));
  }

  private surveyOf(folder: string): NonNullable<ReturnType<Survey['packages']['get']>> {
    return getOrCreate(this.survey().packages, folder, () => {
      const closure = loadedClosureOf(folder);
      const names = [...closure].map(packageNameOf);
      // What is typed into the shell names a package only where it imports it.
      const statements = statementsWhere(
        (source) => source.startsWith('(async () => {') || names.some((name) => source.includes(name)),
      );
      return { closure, statements };
    });
  }

  private warnOfCalls(folder: string, now: readonly Position[]): void {
    const { closure, statements } = this.surveyOf(folder);
    const calls = statements.filter((statement) => {
      const { file, path } = statement.member;
      if (!file || !closure.has(file.folder) || statement.kind === 'import') return false;
      const adapter = adapterOf(packageNameOf(file.folder));
      if (adapter) return statement.kind === 'call' && adapter.unseen?.test(path.at(-1) ?? '');
      return statement.kind === 'call' || hasOnlySetter(statement);
    });
    const isShipped = ({ script, node }: Statement): boolean => this.owner.functions.enclose(script, node);
    const repeated = new Set(calls.filter(isShipped).map(({ member }) => memberKey(member)));
    for (const { script, node, member } of calls) {
      if (repeated.has(memberKey(member)) || isInOperator(script, node) || timingOf(script, node, now) === 'to come')
        continue;
      const name = member.path.filter((key) => key !== 'default').join('.');
      this.owner.warn(
        `${formatPosition(script.positionOf(node))} may set up ${subjectOf(member)}${name && ` (${name})`}, but tasks load the package afresh and will not see that. ${REMEDY}`,
      );
    }
  }
}

function hasOnlySetter(statement: Statement): boolean {
  return statement.kind === 'assignment' && isWriteOnly(descriptorOf(valueOf(statement.member), statement.key));
}

function memberKey({ file, path }: Member): string {
  return `${file?.file ?? ''} ${path.join('.')}`;
}

function keyOf({ target, name }: Step): string {
  return `${memberKey(target)} ${name}`;
}

function subjectOf({ file, path }: Member): string {
  return file ? packageNameOf(file.folder) : path[0];
}
