import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';

/**
 * The address that peers should dial, for a worker that listens on `host`. With a wildcard, it is this machine's
 * address on the route to the master. Connecting a UDP socket looks that up and sends nothing.
 */
export async function addressToAdvertise(host: string, master: string): Promise<string> {
  if (host !== '0.0.0.0' && host !== '::') return host;
  const { hostname, port } = new URL(`spark://${master}`);
  const { address, family } = await lookup(hostname.replace(/^\[|\]$/g, ''), host === '::' ? 0 : 4);
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
  try {
    socket.connect(Number(port), address);
    await once(socket, 'connect');
    return socket.address().address;
  } finally {
    socket.close();
  }
}
