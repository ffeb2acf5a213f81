import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { tempFolder } from '../support/files.js';
import { FIRESTEEL, start } from '../support/processes.js';

const PROGRAM = `import { Context } from 'firesteel';
const sc = await Context.create();
const { port } = new URL(sc.uiWebUrl!);
for (const password of [undefined, 'a wrong secret', 'the right secret']) {
  const headers = password ? { authorization: 'Basic ' + btoa('anyone:' + password) } : {};
  for (const path of ['/', '/api/v1/applications', '/view/logs'])
    process.stdout.write((await fetch('http://127.0.0.1:' + port + path, { headers })).status + ' ');
}
console.log(await sc.status.jobs());`;

test('beyond loopback the page asks for the secret, and sc.status does not', async ({ skip }) => {
  // A network namespace of its own, in which 0.0.0.0 reaches nobody else.
  const isolated = ['unshare', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];
  skip(spawnSync(isolated[0], [...isolated.slice(1), 'true']).status !== 0, 'needs root, for a network namespace');
  const submit = [
    process.execPath,
    FIRESTEEL,
    'submit',
    '--master',
    'local',
    '--conf',
    'firesteel.ui.host=0.0.0.0',
    'app.ts',
  ];
  const options = { cwd: tempFolder({ 'app.ts': PROGRAM }), env: { FIRESTEEL_SECRET: 'the right secret' } };
  expect(await start([...isolated, ...submit], options).ended).toMatchObject({
    code: 0,
    stdout: '401 401 401 401 401 401 200 200 200 []\n',
  });
});
