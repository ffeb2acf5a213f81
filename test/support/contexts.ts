import { Context, type AppEvent, type ContextOptions, type TaskMetrics } from 'firesteel';
import { afterAll, beforeAll, describe, onTestFinished, vi } from 'vitest';

export const MASTERS = ['local[2]', 'local-cluster[2,1,1024]'];

/** Defines a suite once for local mode and once for a real master with two workers. */
export function onEachMaster(
  name: string,
  define: (context: () => Context, master: string) => void,
  conf: ContextOptions['conf'] = {},
) {
  describe.each(MASTERS)(`${name} on %s`, (master) => define(sharedContext({ master, conf }), master));
}

/** One context for the enclosing suite. */
export function sharedContext(options: ContextOptions) {
  let sc: Context;
  beforeAll(async () => void (sc = await Context.create(options)));
  afterAll(() => sc.stop());
  return () => sc;
}

/** Even a tiny shuffle is then a file, which a test can lose or damage and a worker has to serve. */
const SHUFFLE_BY_FILE = { 'firesteel.shuffle.inlineSize': 0 };

/** A context for the running test alone. */
export async function ownContext(master: string, conf: ContextOptions['conf'] = {}) {
  const sc = await Context.create({ master, conf: { 'spark.log.level': 'error', ...SHUFFLE_BY_FILE, ...conf } });
  onTestFinished(() => sc.stop());
  return sc;
}

/** Records what a context does until the test ends. */
export function watch(sc: Context) {
  const events: AppEvent[] = [];
  onTestFinished(sc.addListener((event) => events.push(event)));
  const of = <Type extends AppEvent['type']>(type: Type) =>
    events.filter((event): event is Extract<AppEvent, { type: Type }> => event.type === type);
  return {
    events,
    of,
    total: (metric: keyof TaskMetrics) => of('taskEnd').reduce((sum, { metrics }) => sum + metrics[metric], 0),
    clear: () => void events.splice(0),
  };
}

/** The warnings that the driver writes until the test ends, which are kept from the terminal. */
export function warnings() {
  const lines: string[] = [];
  const spy = vi.spyOn(process.stderr, 'write').mockImplementation((text) => {
    if (String(text).startsWith('firesteel warn')) lines.push(String(text));
    return true;
  });
  onTestFinished(() => spy.mockRestore());
  return lines;
}

/** Resolves at the first event that matches. */
export function nextEvent(sc: Context, matches: (event: AppEvent) => boolean) {
  return new Promise<AppEvent>((resolve) => {
    const remove = sc.addListener((event) => matches(event) && (remove(), resolve(event)));
  });
}

export const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);

/** For comparing results whose order is not promised. */
export const sorted = <T>(records: T[]) =>
  records.toSorted((a, b) => (JSON.stringify(a) ?? '').localeCompare(JSON.stringify(b) ?? '', 'en', { numeric: true }));
