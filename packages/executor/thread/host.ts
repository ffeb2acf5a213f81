import { parentPort, receiveMessageOnPort, workerData, type MessagePort } from 'node:worker_threads';
import { collectGarbage } from '../../core/garbage.js';
import { errorOf } from '../error-report.js';
import { Shield } from '../shield.js';
import { Signal, type Answer, type FromThread, type HostCalls, type ThreadData } from '../thread-protocol.js';

const { answers, signals, config } = workerData as ThreadData;

export { config, signals };

export const shield: Shield = new Shield(signals);

export const port = parentPort as MessagePort;

export function post(message: FromThread): void {
  port.postMessage(message);
}

/** Asks the executor's main thread, and blocks until it answers. */
export function callHost<Name extends keyof HostCalls>(
  name: Name,
  ...args: Parameters<HostCalls[Name]>
): ReturnType<HostCalls[Name]> {
  collectIfAsked();
  Atomics.store(signals, Signal.Answered, 0);
  post({ type: 'call', name, args });
  while (Atomics.load(signals, Signal.Answered) === 0) Atomics.wait(signals, Signal.Answered, 0);
  const answer = receiveMessageOnPort(answers)?.message as Answer;
  if ('error' in answer) throw errorOf(answer.error);
  return answer.value as ReturnType<HostCalls[Name]>;
}

export function collectIfAsked(): void {
  if (Atomics.exchange(signals, Signal.Collect, 0) === 1) collectGarbage();
}
