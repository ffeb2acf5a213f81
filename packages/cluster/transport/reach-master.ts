import { setTimeout as sleep } from 'node:timers/promises';
import { FiresteelError } from '../../core/errors.js';
import { dial, DialError, type DialOptions } from './client.js';
import type { Conversation } from './conversation.js';
import type { Method, Vocabulary } from './messages.js';

const RETRY_MS = 250;

/** An attempt is kept short, or one made just before a network heals would sit out TCP's own back-off. */
const ATTEMPT_TIMEOUT_MS = 3000;

/** Dials until the master answers, refuses, `patienceMs` has passed or `signal` aborts. */
export async function reachMaster<Up extends Vocabulary, Down extends Vocabulary>(
  address: string,
  method: Method<Up, Down>,
  options: DialOptions & { readonly patienceMs: number; readonly signal?: AbortSignal },
): Promise<Conversation<Down, Up>> {
  const deadline = performance.now() + options.patienceMs;
  for (;;) {
    try {
      return await dial(address, method, { ...options, connectTimeoutMs: ATTEMPT_TIMEOUT_MS });
    } catch (error) {
      if (!(error instanceof DialError)) throw error;
      const { kind, reason } = error.ending;
      if (kind === 'refused') throw new FiresteelError(`Cannot use the master at spark://${address}: ${reason}.`);
      if (performance.now() + RETRY_MS > deadline) {
        throw new FiresteelError(
          `Cannot reach the master at spark://${address}: ${reason}. Start one with \`firesteel master\`, ` +
            `or check the address${options.security.tls ? ', and that the master uses TLS with a certificate for it' : ' and whether it needs TLS'}.`,
        );
      }
    }
    await sleep(RETRY_MS, undefined, { signal: options.signal });
  }
}
