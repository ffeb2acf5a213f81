/** Fetches the CPU profiles of the executors' task threads, and writes each where Chrome's DevTools or speedscope can open it. */
import { writeFile } from 'node:fs/promises';
import type { Profiler } from 'node:inspector';
import { originalPosition } from '../../core/closures/positions.js';
import type { Driver } from '../../core/driver/driver.js';
import type { ExecutorHandle } from '../../core/driver/executor-handle.js';
import { messageOf } from '../../core/errors.js';
import { plural } from '../../core/text.js';

/** Every file's path begins with `prefix`. It never rejects: a lost profile must not keep the application from stopping. */
export async function saveProfiles({ executors, log }: Driver, prefix: string): Promise<void> {
  let files = 0;
  const whyNoCounters = new Set<string>();
  const save = async ({ id, link }: ExecutorHandle): Promise<void> => {
    const profile = await link.call('takeProfile');
    if (profile.whyNoCounters !== undefined) whyNoCounters.add(profile.whyNoCounters);
    for (const { thread, json } of profile.threads) {
      await writeFile(`${prefix}executor-${Number(id)}-thread-${Number(thread)}.cpuprofile`, inUsersSource(json));
      files++;
    }
  };
  await Promise.all(
    executors.all
      .filter(({ isReady }) => isReady)
      .map((executor) =>
        save(executor).catch((error: unknown) =>
          log.write('warn', `No profile of executor ${executor.id}: ${messageOf(error)}`),
        ),
      ),
  );
  const counters = [...whyNoCounters].map((reason) => ` The timeline has no hardware counters: ${reason}.`).join('');
  process.stderr.write(`firesteel: Wrote ${plural(files, 'CPU profile')} and a timeline to ${prefix}*.${counters}\n`);
}

/** Executors compile functions at their positions in the driver's JavaScript, whose source maps only the driver has. */
function inUsersSource(json: string): string {
  const profile = JSON.parse(json) as Profiler.Profile;
  const isMapped = (url: string): boolean => /^file:.*\.[mc]?tsx?$/.test(url);
  for (const { callFrame, positionTicks = [] } of profile.nodes.filter(({ callFrame }) => isMapped(callFrame.url))) {
    const { url, lineNumber, columnNumber } = callFrame;
    const original = originalPosition({ url, line: lineNumber, column: columnNumber });
    Object.assign(callFrame, { url: original.url, lineNumber: original.line, columnNumber: original.column });
    for (const ticks of positionTicks)
      ticks.line = originalPosition({ url, line: ticks.line - 1, column: Number.MAX_SAFE_INTEGER }).line + 1;
  }
  return JSON.stringify(profile);
}
