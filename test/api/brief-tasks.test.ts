import { expect, test } from 'vitest';
import { ownContext, sharedContext, upTo, watch } from '../support/contexts.js';

const context = sharedContext({ master: 'local[2,2]', conf: { 'spark.log.level': 'error' } });

/** The most tasks that had been sent and had not ended. */
function mostAtOnce(events) {
  let running = 0;
  return Math.max(...events.map(({ type }) => (running += Number(type === 'taskStart') - Number(type === 'taskEnd'))));
}

test('brief tasks are sent ahead, and long ones are not', async () => {
  const seen = watch(context());
  expect(await context().range(0, 2000, 1, 2000).collect()).toEqual(upTo(2000));
  expect(mostAtOnce(seen.events)).toBeGreaterThan(4);
  seen.clear();
  await context()
    .range(0, 60, 1, 60)
    .foreach(() => new Promise((resolve) => setTimeout(resolve, 4)));
  expect(mostAtOnce(seen.events)).toBe(2);
});

test('tasks that were sent ahead are sent again if their executor dies, and dropped if their job is cancelled', async () => {
  const sc = context();
  const pid = await sc
    .range(1)
    .map(() => process.pid)
    .first();
  const numbers = sc.range(0, 1500, 1, 1500);
  expect(
    await numbers.map((i) => (i === 700 && process.pid === pid && process.kill(pid, 'SIGKILL'), i)).collect(),
  ).toEqual(upTo(1500));
  const controller = new AbortController();
  const remove = sc.addListener((event) => event.type === 'taskEnd' && event.partition === 700 && controller.abort());
  await expect(numbers.count({ signal: controller.signal })).rejects.toThrow('cancelled');
  remove();
  expect(await sc.range(5).count()).toBe(5);
});

test('a brief task that ends every executor that it meets fails its job, and is the one that is named', async () => {
  // On one core: a neighbour that runs beside it both times is as suspect as it is.
  const numbers = (await ownContext('local[1,2]')).range(0, 1500, 1, 1500);
  await expect(numbers.foreach((i) => i === 700 && process.kill(process.pid, 'SIGKILL'))).rejects.toThrow(
    'partition 700',
  );
});

test('a loop does not confuse functions that look alike', async () => {
  const sc = context();
  for (const step of [1, 2]) {
    const sums = sc
      .range(0, 6, 1, 2)
      .map((i) => [i % 2, i * step])
      .reduceByKey((a, b) => a + b);
    expect(await sums.collectAsMap()).toEqual(
      new Map([
        [0, 6 * step],
        [1, 9 * step],
      ]),
    );
  }
});
