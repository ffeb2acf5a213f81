import { expect, onTestFinished, test, vi } from 'vitest';
import { UsageReporter } from '../../packages/cluster/transport/usage-reporter.js';

function reporterOn(hasRoom: boolean) {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const [send, drained] = [vi.fn(() => hasRoom), () => new Promise<void>((resolve) => setTimeout(resolve, 450))];
  const reportsIn = async (ms: number) => (await vi.advanceTimersByTimeAsync(ms), send.mock.calls.length);
  return { reporter: new UsageReporter({ send, drained }), reportsIn };
}

test.for([
  [0, 11],
  [250, 5],
  [2 ** 32 - 1, 1],
])('a daemon asked again and again for reports every %i ms sends %i in a second, and stops', async ([ms, count]) => {
  const { reporter, reportsIn } = reporterOn(true);
  expect(vi.getTimerCount()).toBe(0);
  for (let time = 0; time < 3; time++) reporter.start(ms);
  expect(await reportsIn(1000)).toBe(count);
  reporter.stop();
  reporter.start(ms);
  expect(vi.getTimerCount()).toBe(0);
});

test('reports do not pile up on a call that has no room', async () => {
  const { reporter, reportsIn } = reporterOn(false);
  reporter.start(100);
  expect([await reportsIn(400), await reportsIn(100)]).toEqual([1, 2]);
});
