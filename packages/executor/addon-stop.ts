/** The main thread's side of `thread/addons.ts`. */
import { setTimeout as sleep } from 'node:timers/promises';
import { HOLD_STILL, Signal } from './thread-protocol.js';

const POLL_MS = 50;
const QUIET_WAIT_MS = 30_000;

/**
 * Holds a doomed thread still, and resolves to whether it is then safe to end. The inspector interrupts a thread only
 * while it runs JavaScript or waits, and so never in the middle of an addon's call.
 */
export async function holdStill(threadId: number, signals: Int32Array): Promise<boolean> {
  const { Session } = await import('node:inspector');
  const session = new Session();
  session.connect();
  let sessionId: string | undefined;
  session.on('NodeWorker.attachedToWorker', ({ params }) => {
    if (params.workerInfo.title.startsWith(`[worker ${threadId}]`)) sessionId = params.sessionId;
  });
  session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
  const ask = (evenIfBusy: boolean): void => {
    const params = { expression: `globalThis[Symbol.for('${HOLD_STILL}')](${evenIfBusy})` };
    const message = JSON.stringify({ id: 1, method: 'Runtime.evaluate', params });
    if (sessionId !== undefined) session.post('NodeWorker.sendMessageToWorker', { sessionId, message });
  };
  const isQuiet = (): boolean => Atomics.load(signals, Signal.IsQuiet) === 1;
  for (const deadline = performance.now() + QUIET_WAIT_MS; !isQuiet(); await sleep(POLL_MS)) {
    const isLate = performance.now() > deadline;
    ask(isLate);
    if (isLate) break;
  }
  await sleep(POLL_MS);
  session.disconnect();
  return isQuiet();
}
