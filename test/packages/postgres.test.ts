// Writes to a real PostgreSQL, which this starts on loopback. The packages here are also loaded as vitest loads them.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import knex from 'knex';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ownContext, warnings } from '../support/contexts.js';
import { tempFolder } from '../support/files.js';

const VERSIONS = '/usr/lib/postgresql';
const bin = existsSync(VERSIONS)
  ? readdirSync(VERSIONS)
      .map((version) => join(VERSIONS, version, 'bin'))
      .find((path) => existsSync(join(path, 'initdb')))
  : undefined;

pg.types.setTypeParser(pg.types.builtins.INT8, BigInt);

describe.skipIf(!bin)('PostgreSQL', () => {
  const folder = tempFolder();
  const [data, log] = [join(folder, 'data'), join(folder, 'log')];
  const connection = { host: '127.0.0.1', port: 0, user: 'tester', database: 'postgres' };
  let admin: pg.Client;

  /** The server refuses to run as root. */
  function control(program: string, ...args: string[]) {
    const [command, ...rest] = [
      ...(process.getuid?.() === 0 ? ['runuser', '-u', 'postgres', '--'] : []),
      join(bin!, program),
      ...args,
    ];
    execFileSync(command, rest, { cwd: folder, stdio: 'ignore' });
  }

  beforeAll(async () => {
    const probe = createServer().listen(0, '127.0.0.1');
    await new Promise((resolve) => probe.once('listening', resolve));
    connection.port = probe.address().port;
    await new Promise((resolve) => probe.close(resolve));
    chmodSync(folder, 0o777);
    control('initdb', '-D', data, '-U', 'tester', '-A', 'trust', '--no-sync');
    const options = `-h 127.0.0.1 -p ${connection.port} -k ${folder} -c log_connections=on -c fsync=off`;
    control('pg_ctl', '-D', data, '-l', log, '-o', options, '-w', 'start');
    await (admin = new pg.Client(connection)).connect();
  });
  afterAll(async () => {
    await admin?.end();
    control('pg_ctl', '-D', data, '-m', 'immediate', 'stop');
  });

  async function writes(table: string, write: (sc, rows) => Promise<void>) {
    await admin.query(`CREATE TABLE ${table} (n int PRIMARY KEY, backend int DEFAULT pg_backend_pid())`);
    const said = warnings();
    const sc = await ownContext('local-cluster[2,1,1024]', { 'spark.log.level': 'warn' });
    await write(sc, sc.range(0, 1000, 1, 200));
    await sc.stop();
    const { rows } = await admin.query(`SELECT count(*), sum(n), count(DISTINCT backend) AS connections FROM ${table}`);
    expect(rows).toEqual([{ count: 1000n, sum: 499_500n, connections: 2n }]);
    expect(readFileSync(log, 'utf8').match(new RegExp(`authorized.*application_name=${table}`, 'g'))).toHaveLength(2);
    expect(said.filter((line) => !/Waiting/.test(line))).toEqual([]);
  }

  test('takes 200 tasks through a pool in each thread, with the type parsers of the driver', () =>
    writes('pooled', async (sc, rows) => {
      const pool = sc.perThread(
        () => new pg.Pool({ ...connection, application_name: 'pooled', idleTimeoutMillis: 0 }),
        (pool) => pool.end(),
      );
      await rows.foreach((n) => pool.value.query('INSERT INTO pooled (n) VALUES ($1)', [n]));
      expect(
        await sc
          .range(1)
          .map(async () => (await pool.value.query('SELECT 5::int8 AS n')).rows[0].n)
          .first(),
      ).toBe(5n);
    }));

  test('takes them through knex, whose queries run only when they are awaited', () =>
    writes('built', async (sc, rows) => {
      const db = sc.perThread(
        () => knex({ client: 'pg', connection: { ...connection, application_name: 'built' } }),
        (db) => db.destroy(),
      );
      await rows.foreach((n) => db.value('built').insert({ n }));
    }));
});
