import { FiresteelError, messageOf } from '../core/errors.js';
import type { Security } from './security.js';
import { ADMINISTER, type Message } from './transport/messages.js';
import { reachMaster } from './transport/reach-master.js';

const TIMEOUT_MS = 10_000;
const PATIENCE_MS = 1000;

type Reply = Message<typeof ADMINISTER.down>;

/** Sends the master one request, and resolves to its answer. A refusal is an error. */
export async function administer<Kind extends Reply['kind']>(
  master: string,
  security: Security,
  request: Message<typeof ADMINISTER.up>,
  expected: Kind,
): Promise<Extract<Reply, { kind: Kind }>> {
  const call = await reachMaster(master, ADMINISTER, { security, timeoutMs: TIMEOUT_MS, patienceMs: PATIENCE_MS });
  call.send(request);
  const reply = await call
    .next()
    .catch((error: unknown) =>
      Promise.reject(new FiresteelError(`The master at spark://${master} did not answer: ${messageOf(error)}.`)),
    )
    .finally(() => call.end({ kind: 'closed', reason: 'answered' }));
  if (reply.kind === expected) return reply as Extract<Reply, { kind: Kind }>;
  throw new FiresteelError(
    reply.kind === 'refused' ? reply.reason : `The master answered with ${reply.kind}, not ${expected}.`,
  );
}
