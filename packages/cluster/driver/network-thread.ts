/**
 * The driver's connections live in a thread of their own. There they answer heartbeats while the user's program
 * computes, and, unlike an open gRPC call, a thread can be told not to keep the process alive.
 */
import { parentPort, type MessagePort } from 'node:worker_threads';
import { ClusterClient } from './cluster-client.js';
import type { FromNetwork, ToNetwork } from './network-protocol.js';

const port = parentPort as MessagePort;
let client: ClusterClient | undefined;

function post(message: FromNetwork): void {
  if (message.type !== 'data') return port.postMessage(message);
  // The bytes are a view of a larger buffer, all of which would be copied.
  const bytes = new Uint8Array(message.bytes);
  port.postMessage({ ...message, bytes }, [bytes.buffer]);
}

port.on('message', (message: ToNetwork) => {
  switch (message.type) {
    case 'start':
      client = new ClusterClient(message.request, post);
      return void client.run();
    case 'write':
      return client?.write(message.executorId, message.bytes);
    case 'discard':
      return client?.discard(message.executorId);
    case 'stop':
      return void Promise.resolve(client?.stop()).then(() => post({ type: 'stopped' }));
  }
});
