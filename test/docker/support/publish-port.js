// Forwards one port, as docker-proxy does: publish-port.js HOST PORT TARGET_HOST TARGET_PORT
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';

const [host, port, targetHost, targetPort] = process.argv.slice(2);
createServer({ noDelay: true }, (client) =>
  pipeline(client, connect({ host: targetHost, port: Number(targetPort), noDelay: true }), client, () => undefined),
).listen(Number(port), host, () => console.log('listening'));
