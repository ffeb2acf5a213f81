/** One grpc-js stream of raw 1 MiB messages from a child process, on loopback. Usage: bare-grpc.ts MESSAGES RUNS */
import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Readable, type Writable } from 'node:stream';
import { Client, credentials, Server, ServerCredentials } from '@grpc/grpc-js';
import { report } from './report.js';

const PATH = '/bench.Bare/Read';
const OPTIONS = { 'grpc-node.flow_control_window': 16 * 2 ** 20, 'grpc.enable_channelz': 0 };
const asIs = (bytes: Buffer): Buffer => bytes;
const [messages, runs] = process.argv.slice(2).map(Number);

function serve(): void {
  const noise = randomBytes(2 ** 20);
  const server = new Server(OPTIONS);
  const send = (call: Writable): void => void Readable.from(new Array<Buffer>(messages).fill(noise)).pipe(call);
  server.register(PATH, send, asIs, asIs, 'serverStream');
  server.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (_, port) => process.send?.(port));
  process.on('disconnect', () => process.exit());
}

async function read(): Promise<void> {
  const child = fork(import.meta.filename, [String(messages)]);
  const [port] = (await once(child, 'message')) as [number];
  const client = new Client(`127.0.0.1:${port}`, credentials.createInsecure(), {
    ...OPTIONS,
    'grpc.enable_http_proxy': 0,
  });
  await report(async () => {
    let bytes = 0;
    const call = client.makeServerStreamRequest(PATH, asIs, asIs, Buffer.alloc(0));
    await once(
      call.on('data', (message: Buffer) => (bytes += message.length)),
      'end',
    );
    return bytes;
  }, runs);
  client.close();
  child.disconnect();
}

if (process.send) serve();
else await read();
