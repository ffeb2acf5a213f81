/** The entry point of a program that a worker runs in cluster mode: what `submit` is on the user's own machine. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { receiveSettings } from '../cluster/hosting/child.js';
import type { DeployedLaunch } from '../cluster/worker/programs.js';
import { launch, type Launched } from './launch.js';

let launched: Launched | undefined = undefined;
const { program, security } = await receiveSettings<DeployedLaunch>(() =>
  launched ? launched.interrupt('SIGTERM') : process.exit(1),
);

// The driver reaches the master as its worker does.
const environment: NodeJS.ProcessEnv = { ...process.env, FIRESTEEL_SECRET: security.secret };
if (security.tls) {
  const folder = mkdtempSync(join(tmpdir(), 'firesteel-ca-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  writeFileSync((environment.FIRESTEEL_TLS_CA = join(folder, 'ca.pem')), security.tls.ca);
  environment.FIRESTEEL_TLS_SERVER_NAME = security.tls.serverName;
}
launched = launch(program.file, program.args, program.conf, environment);
process.exit(await launched.exitCode);
