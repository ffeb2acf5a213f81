// The containers' health checks: `node health.js master` and `node health.js worker PORT`.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { get } from 'node:http';
import { networkInterfaces } from 'node:os';

/** The page is served only once the master takes calls, and by the same thread. */
async function checkMaster() {
  const [response] = await once(get('http://127.0.0.1:8080/health'), 'response');
  response.resume();
  if (response.statusCode !== 200) throw new Error(`/health answered with status ${response.statusCode}.`);
}

/** The master drops a worker that has died, hung or been cut off, so being on its list covers all three. */
function checkWorker(port) {
  const status = execFileSync('firesteel', ['status', '--json'], { stdio: 'pipe', maxBuffer: 2 ** 26 });
  const own = Object.values(networkInterfaces()).flatMap((all) => all.map(({ address }) => `${address}:${port}`));
  if (!JSON.parse(status).workers.some(({ address, state }) => state === 'ALIVE' && own.includes(address))) {
    throw new Error(`The master lists no live worker at ${own.join(' or ')}.`);
  }
}

const [role, port] = process.argv.slice(2);
try {
  if (role === 'master') await checkMaster();
  else if (role === 'worker') checkWorker(port);
  else throw new Error('Usage: health.js master | health.js worker PORT');
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
