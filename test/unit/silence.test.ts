import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { beatInterval, watchForSilence } from '../../packages/core/silence.js';

const TIMEOUT_MS = 500;
const BEAT_MS = beatInterval(TIMEOUT_MS);

test('a frozen worker is noticed by its tunnel before the link inside it, however their timers are staggered', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const phase = fc.integer({ min: 0, max: BEAT_MS - 1 });
  const property = fc.property(
    phase,
    phase,
    phase,
    phase,
    phase,
    (tunnelAt, linkAt, workerAt, executorAt, frozenAt) => {
      const heard = new Set<string>();
      const noticed: string[] = [];
      const watch = (name: string) =>
        watchForSilence(TIMEOUT_MS, {
          hasHeard: () => heard.delete(name),
          onSilence: () => noticed.push(name),
          yieldsToCarrier: name === 'link',
        });
      setTimeout(() => watch('tunnel'), tunnelAt);
      setTimeout(() => watch('link'), linkAt);
      for (let beat = 0; beat < 4; beat++) {
        const isAlive = (at: number) => beat < 3 || at < frozenAt;
        if (isAlive(workerAt)) setTimeout(() => heard.add('tunnel'), beat * BEAT_MS + workerAt);
        if (isAlive(executorAt)) setTimeout(() => heard.add('tunnel').add('link'), beat * BEAT_MS + executorAt);
      }
      vi.advanceTimersByTime(4 * TIMEOUT_MS);
      expect(noticed).toEqual(['tunnel', 'link']);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});
