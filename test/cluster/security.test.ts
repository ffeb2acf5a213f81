/** The daemons' guards, tried with a plain gRPC client against daemons that these tests start. */
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { Client, credentials, Metadata, status } from '@grpc/grpc-js';
import { loadSync, type MethodDefinition } from '@grpc/proto-loader';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { Cluster } from '../support/cluster.js';
import { ownContext } from '../support/contexts.js';
import { filesUnder, ROOT, tempFile, tempFolder } from '../support/files.js';
import { descendantsOf, firesteel } from '../support/processes.js';

const SECRET = 'correct-horse-battery-staple';
const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const definitions = loadSync(['master.proto', 'worker.proto'], { includeDirs: [join(ROOT, 'proto')], oneofs: true });

/** From the proto files, so that an RPC added later is tested too. */
const METHODS = ['Master', 'Worker'].flatMap(
  (service) => Object.values(definitions[`firesteel.v1.${service}`]) as MethodDefinition<object, object>[],
);
const method = (name: string) => METHODS.find(({ path }) => path.endsWith(`/${name}`))!;

/** Sends messages, as objects or raw bytes, and resolves to how the call ended or to its first answer. */
function call(
  cluster: Cluster,
  { path, requestSerialize, responseDeserialize }: MethodDefinition<object, object>,
  headers: Record<string, string>,
  messages: object[],
) {
  const address = path.includes('Master') ? cluster.url.replace('spark://', '') : cluster.workers[0].address;
  const client = new Client(address, credentials.createInsecure());
  const metadata = new Metadata();
  for (const [key, value] of Object.entries({ version, ...headers })) metadata.set(`firesteel-${key}`, value);
  const stream = client.makeBidiStreamRequest(
    path,
    (message: object) => (Buffer.isBuffer(message) ? message : requestSerialize(message)),
    responseDeserialize,
    metadata,
  );
  for (const message of messages) stream.write(message);
  return new Promise<{ code?: number; details?: string; answer?: object }>((resolve) =>
    stream.on('error', resolve).on('data', (answer) => answer.kind !== 'heartbeat' && resolve({ answer })),
  ).finally(() => (stream.cancel(), client.close()));
}

const runsPi = async (cluster: Cluster, options: string[] = [], env = {}) =>
  cluster.run(['run-example', '--master', cluster.url, ...options, 'pi', '--samples', '1000'], { env }).ended;

describe('with a secret', () => {
  let cluster: Cluster;
  beforeAll(async () => void (cluster = await Cluster.start(1, { FIRESTEEL_SECRET: SECRET })));
  afterAll(() => cluster.stop());

  test.for(METHODS)('$path is refused without it', async (rpc) => {
    const nonce = '0'.repeat(32);
    const attempts = [
      call(cluster, rpc, {}, []),
      call(cluster, rpc, { nonce }, [{ proof: { mac: Buffer.alloc(32) } }]),
      call(cluster, rpc, { nonce }, [{ heartbeat: {} }]),
    ];
    expect((await Promise.all(attempts)).map(({ code }) => code)).toEqual(new Array(3).fill(status.UNAUTHENTICATED));
  });

  test('drivers and workers with none or another are told so', async () => {
    const other = { FIRESTEEL_SECRET: 'another secret' };
    const [none, wrong, worker] = await Promise.all([
      runsPi(cluster, [], { FIRESTEEL_SECRET: '' }),
      runsPi(cluster, [], other),
      cluster.run(['worker', cluster.url], { env: other }).ended,
    ]);
    expect(none).toMatchObject({ code: 1, stderr: expect.stringMatching(/needs the secret\. Set FIRESTEEL_SECRET/) });
    for (const run of [wrong, worker])
      expect(run).toMatchObject({ code: 1, stderr: expect.stringContaining('the secret is wrong') });
  });

  test('it does not cross the wire, and is in no log, file, process list or task environment', async () => {
    const wire: Buffer[] = [];
    const proxy = createServer((socket) => {
      const upstream = connect(Number(cluster.url.split(':')[2]), '127.0.0.1');
      for (const side of [socket, upstream]) side.on('data', (bytes) => wire.push(bytes)).on('error', () => undefined);
      socket.pipe(upstream).pipe(socket);
    }).listen(0, '127.0.0.1');
    await new Promise((resolve) => proxy.on('listening', resolve));
    onTestFinished(() => void proxy.close());
    const conf = { 'firesteel.secretFile': tempFile(`${SECRET}\r\n`), 'firesteel.driver.alwaysRelay': true };
    const sc = await ownContext(`spark://127.0.0.1:${(proxy.address() as AddressInfo).port}`, conf);
    const environment = await sc
      .range(1)
      .map(() => JSON.stringify(process.env))
      .first();

    const [{ process: worker, scratch }] = cluster.workers;
    const commandLines = [cluster.master.pid, worker.pid, ...descendantsOf(worker.pid)].map((pid) =>
      readFileSync(`/proc/${pid}/cmdline`, 'utf8'),
    );
    const files = [scratch, cluster.stateFolder].flatMap(filesUnder).map(({ path }) => readFileSync(path, 'latin1'));
    const traffic = Buffer.concat(wire).toString('latin1');
    expect(traffic).toContain('JSON.stringify(process.env)');
    expect(
      [traffic, environment, ...commandLines, ...files, cluster.master.output.stderr, worker.output.stderr].filter(
        (text) => text.includes(SECRET),
      ),
    ).toEqual([]);
  });
});

describe('with no secret', () => {
  let cluster: Cluster;
  beforeAll(async () => void (cluster = await Cluster.start(1)));
  afterAll(() => cluster.stop());

  test.for(METHODS)('$path answers malformed and oversized messages with an error', async (rpc) => {
    const codeFor = async (message: object) => (await call(cluster, rpc, {}, [message])).code;
    expect(await codeFor({})).toBe(status.INVALID_ARGUMENT);
    expect(await codeFor(Buffer.from('1affffffff7f00', 'hex'))).toBe(status.INTERNAL);
    expect(await codeFor(Buffer.alloc(5 * 2 ** 20))).toBe(status.RESOURCE_EXHAUSTED);
    expect(await call(cluster, rpc, { version: '0.0.1' }, [])).toMatchObject({
      code: status.FAILED_PRECONDITION,
      details: expect.stringContaining(`Firesteel ${version} and the caller 0.0.1`),
    });
  });

  test('fields are checked, and block names cannot leave their folder', async () => {
    const sc = await ownContext(cluster.url);
    await sc.range(9).repartition(1).count();
    writeFileSync(join(cluster.workers[0].scratch, 'outside'), 'private');
    const fetch = (file: string, applicationId = sc.applicationId) =>
      call(cluster, method('FetchBlocks'), {}, [{ fetch: { applicationId, ranges: [{ file, length: 7 }] } }]);
    const block = filesUnder(cluster.workers[0].scratch).flatMap(({ path }) => /shuffle-.*/.exec(path) ?? [])[0];
    expect(await fetch(block)).toMatchObject({ answer: { kind: 'data' } });
    for (const file of [
      '../outside',
      'shuffle-1/../../outside',
      '..\\outside',
      join(cluster.workers[0].scratch, 'outside'),
      '',
    ]) {
      expect(await fetch(file)).toMatchObject({
        code: status.INVALID_ARGUMENT,
        details: expect.stringContaining('leaves its folder'),
      });
    }
    expect(await fetch('outside', '..')).toMatchObject({ code: status.INVALID_ARGUMENT });
    expect(await fetch(block, 'another-app')).toMatchObject({ answer: { kind: 'failure' } });
    expect(
      await call(cluster, method('Join'), {}, [
        { register: { workerId: 'w', address: '127.0.0.1:1', cores: 0, memoryBytes: 1 } },
      ]),
    ).toMatchObject({ details: expect.stringContaining('register.cores') });
    expect(await call(cluster, method('Run'), {}, [{ finish: {} }])).toMatchObject({ code: status.INVALID_ARGUMENT });
  });

  test('the daemons serve on, but not a driver that expects a secret', async () => {
    expect(await runsPi(cluster)).toMatchObject({ code: 0 });
    expect(await runsPi(cluster, [], { FIRESTEEL_SECRET: SECRET })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('does not know the secret'),
    });
  });

  test('a daemon will not listen beyond loopback', async () => {
    for (const daemon of [['master'], ['worker', cluster.url]]) {
      const { code, stderr } = await firesteel([...daemon, '--host', '0.0.0.0', '--port', '0']).ended;
      expect([code, stderr]).toEqual([
        1,
        expect.stringMatching(/Will not listen on 0\.0\.0\.0 without a secret.*--insecure/),
      ]);
    }
  });
});

test('TLS covers every connection, and a driver must trust the certificate', async (context) => {
  const folder = tempFolder();
  const certify = (name: string) =>
    execFileSync(
      'openssl',
      `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=firesteel -addext subjectAltName=DNS:firesteel -keyout ${name}.key -out ${name}.pem`.split(
        ' ',
      ),
      { cwd: folder, stdio: 'ignore' },
    );
  try {
    ['cluster', 'stranger'].forEach(certify);
  } catch {
    context.skip('needs openssl');
  }
  const env = {
    FIRESTEEL_SECRET: SECRET,
    FIRESTEEL_TLS_CERT: join(folder, 'cluster.pem'),
    FIRESTEEL_TLS_KEY: join(folder, 'cluster.key'),
    FIRESTEEL_TLS_SERVER_NAME: 'firesteel',
  };
  const cluster = await Cluster.start(2, env);
  onTestFinished(() => cluster.stop());
  const asDriver = { FIRESTEEL_TLS_CERT: '', FIRESTEEL_TLS_KEY: '' };
  const hasty = ['-c', 'firesteel.master.connectTimeout=100ms'];
  const [trusting, doubting, plain] = await Promise.all([
    cluster.run(['run-example', '--master', cluster.url, '--tls-ca', env.FIRESTEEL_TLS_CERT, 'wordcount', '--json'], {
      env: asDriver,
    }).ended,
    runsPi(cluster, [...hasty, '--tls-ca', join(folder, 'stranger.pem')], asDriver),
    runsPi(cluster, hasty, asDriver),
  ]);
  expect(JSON.parse(trusting.stdout).remoteShuffleBytes).toBeGreaterThan(0);
  expect(doubting).toMatchObject({ code: 1, stderr: expect.stringMatching(/self-signed certificate/) });
  expect(plain).toMatchObject({ code: 1, stderr: expect.stringMatching(/whether it needs TLS/) });
});
