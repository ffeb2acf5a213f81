import { messageOf } from '../../core/errors.js';
import type { Security } from '../security.js';
import { dial } from '../transport/client.js';
import type { Conversation } from '../transport/conversation.js';
import { ATTACH, type TUNNEL } from '../transport/messages.js';

type Tunnel = Conversation<typeof TUNNEL, typeof TUNNEL>;

/** Joins a driver's tunnel to a worker's. The driver names the worker by id, so it cannot aim the master elsewhere. */
export async function relay(
  driver: Tunnel,
  addressOf: (workerId: string) => string | undefined,
  security: Security,
): Promise<void> {
  try {
    const open = await driver.next();
    driver.pause();
    const address = open.kind === 'open' ? addressOf(open.workerId) : undefined;
    if (address === undefined) return driver.reject('the master knows no such worker');
    const worker = await dial(address, ATTACH, { security, timeoutMs: driver.timeoutMs });
    worker.send(open);
    forward(driver, worker);
    forward(worker, driver);
    driver.resume();
  } catch (error) {
    driver.reject(messageOf(error));
  }
}

function forward(from: Tunnel, to: Tunnel): void {
  from.listen({
    onEnd: () => to.close(),
    onMessage: (message) => {
      if (to.send(message)) return;
      from.pause();
      void to.drained().then(() => from.resume());
    },
  });
}
