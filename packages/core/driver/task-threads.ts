/** What the driver has every task thread do outside tasks: set itself up, follow the time zone, and close at the end. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Shipped } from '../closures/format.js';
import { globalsOfSetUp } from '../closures/hazards/variables.js';
import type { Shipper } from '../closures/shipper.js';
import { FiresteelError, messageOf } from '../errors.js';
import type { Executors } from './executors.js';
import type { DriverLog } from './log.js';
import { currentTimeZone } from './surroundings.js';

/** Every new thread runs all the set-ups, and every thread may come to hold a value for each handle. */
const SET_UPS_MAX = 1000;
const HANDLES_MAX = 10_000;
const CLOSE_TIMEOUT_MS = 10_000;

export class TaskThreads {
  private setUps = 0;
  private readonly resources: { readonly resource: { close(): Promise<void> }; readonly functions: Shipped }[] = [];
  private timeZoneVariable = process.env.TZ;

  /** With `hasOwnTimeZone`, executors have been given one and do not follow the driver's. */
  constructor(
    private readonly executors: Executors,
    private readonly shipper: Shipper,
    private readonly log: DriverLog,
    private readonly hasOwnTimeZone: boolean,
  ) {}

  /** Runs `fn` here, and if that succeeds, in each task thread before its next task. */
  async setUp(fn: () => unknown): Promise<void> {
    if (++this.setUps > SET_UPS_MAX)
      throw new FiresteelError(`setUp was called over ${SET_UPS_MAX} times. Call it once, not in a loop.`);
    // Shipped first, so that executors start from the state that the driver starts from.
    const shipped = this.shipper.ship(fn, 'The function given to setUp', { isSetUp: true });
    const globals = new Set(Object.keys(globalThis));
    await fn();
    for (const name of Object.keys(globalThis)) if (!globals.has(name)) globalsOfSetUp.add(name);
    this.executors.tellAll({ type: 'setUp', fn: shipped, packagesAfter: this.shipper.packageSetUp() });
  }

  /** `functions` are kept for as long as a thread may need them. */
  closeAtEnd(resource: { close(): Promise<void> }, functions: Shipped): void {
    if (this.resources.push({ resource, functions }) <= HANDLES_MAX) return;
    throw new FiresteelError(
      `perThread was called over ${HANDLES_MAX} times. Make a handle once, and use it in many jobs.`,
    );
  }

  /** Call it before each job: a program may assign to `process.env.TZ` at any time. */
  followTimeZone(): void {
    if (this.hasOwnTimeZone || process.env.TZ === this.timeZoneVariable) return;
    this.timeZoneVariable = process.env.TZ;
    this.executors.tellAll({ type: 'timeZone', zone: currentTimeZone() });
  }

  /** Closes every `perThread` value, the latest first. A failure is a warning. Undefined if there is nothing to wait for. */
  close(): Promise<void> | undefined {
    if (this.resources.length === 0) return undefined;
    const warn = (reason: string): void => this.log.warnOnce(`A perThread value could not be closed: ${reason}`);
    const onDriver = async (): Promise<void> => {
      for (const { resource } of this.resources.toReversed())
        await resource.close().catch((error) => warn(messageOf(error)));
    };
    // An executor that is lost meanwhile has nothing left to close.
    const onExecutors = this.executors.all
      .filter(({ isReady }) => isReady)
      .map(({ link }) =>
        link.call('closeResources').then(
          (failures) => failures.forEach(warn),
          () => undefined,
        ),
      );
    const timer = new AbortController();
    const timeout = sleep(CLOSE_TIMEOUT_MS, undefined, { signal: timer.signal }).then(
      () => warn(`it took over ${CLOSE_TIMEOUT_MS / 1000} s.`),
      () => undefined,
    );
    return Promise.race([Promise.all([onDriver(), ...onExecutors]), timeout]).then(() => timer.abort());
  }
}
