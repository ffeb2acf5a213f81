// Module-level objects that cannot be copied are made again, unless that would repeat an effect.
import { createSecretKey } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Type } from '@sinclair/typebox';
import { Value } from '@sinclair/typebox/value';
import Ajv from 'ajv';
import Handlebars from 'handlebars';
import Joi from 'joi';
import knex from 'knex';
import { LRUCache } from 'lru-cache';
import MarkdownIt from 'markdown-it';
import pino from 'pino';
import 'reflect-metadata';
import * as struct from 'superstruct';
import * as v from 'valibot';
import * as yup from 'yup';
import { z } from 'zod';
import { run } from './lib/check.js';
import logger, { ajv, Id, isAddress, Order, Tree } from './lib/schemas.js';
import * as schemas from './lib/schemas.js';

ajv.addKeyword({ keyword: 'even', validate: (_, n) => n % 2 === 0 });
const Orders = z.array(Order.extend({ note: z.string().default('none') }));
const byName = { id: Id, flag: z.stringbool() };
const ValibotUser = v.object({ age: v.pipe(v.number(), v.minValue(18)) });
const YupUser = yup.object({ age: yup.number().min(18).required() });
const JoiUser = Joi.object({ age: Joi.number().min(18) });
const StructUser = struct.object({ age: struct.min(struct.number(), 18) });
const BoxUser = Type.Object({ age: Type.Number({ minimum: 18 }) });
const log = pino({ name: 'job' });
log.level = 'fatal';
const greet = Handlebars.compile('Hi {{name}}');
const markdown = new MarkdownIt({ linkify: true });
markdown.disable('emphasis');
const cache = new LRUCache({ max: 10 });
cache.set('known', 1);
const { format: euros } = new Intl.NumberFormat('de', { style: 'currency', currency: 'EUR' });
const key = createSecretKey(Buffer.from('0123456789abcdef'));

class Row {}
Reflect.defineMetadata('column', 'row_id', Row.prototype, 'id');
Reflect.defineMetadata('table', 'rows', Row);
Reflect.defineMetadata('pending', Promise.resolve(), Row);

run(async ({ sc, same, job, told }) => {
  const order = { id: '7', name: 'ann', kind: 'sale' };
  await same('zod, from another module', order, (row) => [
    Order.parse(row),
    Order.safeParse({ ...row, name: 'root' }).success,
  ]);
  await same('zod, through a namespace', order, (row) => schemas.Order.safeParse({ ...row, kind: 'gift' }).success);
  await same('zod, built on an import', [order], (rows) => Orders.parse(rows));
  await same('zod, recursive', { children: [{ children: [1] }] }, (tree) => Tree.safeParse(tree).success);
  await same('zod, in an object', 'flag', (name) => byName[name].parse('yes'));
  const Local = z.object({ id: Id.min(order.name.length) });
  await same('zod, in a function', { id: 2 }, (row) => Local.safeParse(row).success);
  await job('zod, given directly', [7], () => sc.parallelize(['7']).map(Id.parse).collect());
  await job("zod's error", [true, 'invalid_type'], () =>
    sc
      .parallelize([1])
      .map((row) => Order.parse(row))
      .collect()
      .catch(({ cause }) => [cause instanceof z.ZodError, cause.issues[0].code]),
  );
  await same('ajv', { mail: 'no', zip: '1234' }, (row) =>
    isAddress(row) ? [] : isAddress.errors.map(({ message }) => message),
  );
  await job('ajv, given directly', [{ zip: '12345' }], () =>
    sc
      .parallelize([{ zip: '1' }, { zip: '12345' }])
      .filter(isAddress)
      .collect(),
  );
  await same('ajv, set up in two modules', 3, (n) => [
    ajv.validate({ even: true }, n),
    ajv.validate({ type: 'string', format: 'zip4' }, '1234'),
  ]);
  for (const age of [17, 18]) {
    await same('valibot', { age }, (user) => v.safeParse(ValibotUser, user).success);
    await same('yup', { age }, (user) => YupUser.isValidSync(user));
    await same('joi', { age }, (user) => JoiUser.validate(user).error?.message);
    await same('superstruct', { age }, (user) => struct.is(user, StructUser));
    await same('typebox', { age }, (user) => Value.Check(BoxUser, user));
  }
  await same('pino', 1, (n) => (log.info(n), logger.info(n), [log.level, logger.bindings()]));
  await same('handlebars', 'Ann', (name) => greet({ name }));
  await same('markdown-it', '*a* example.com', (text) => markdown.render(text));
  await same('lru-cache', 'known', (name) => cache.get(name));
  await same("a formatter's method", 1.5, (n) => euros(n));
  await same('a key', 0, () => key.export().toString());
  await same('reflect-metadata', 'id', (member) => [
    Reflect.getMetadata('column', new Row(), member),
    Reflect.getMetadata('table', Row),
  ]);

  const folder = mkdtempSync(join(tmpdir(), 'objects-'));
  const toFile = pino(pino.destination({ dest: join(folder, 'log'), sync: true }));
  await told('a logger that opens a file', /`toFile` cannot be made again.*pino.*objects\.[jt]s:\d+.*perThread/, () =>
    sc.range(1).map((n) => toFile.info(n)),
  );
  const fromFile = new Ajv().compile(JSON.parse(readFileSync(join(folder, 'log'), 'utf8') || '{}'));
  const Expiring = z.date().max(new Date());
  const rightOrRefused = (name, input, f) =>
    job(name, true, async () => {
      try {
        return (await sc.parallelize([input]).map(f).first()) === f(input);
      } catch (error) {
        return /cannot be made again.*perThread/.test(error.message) || error.message;
      }
    });
  await rightOrRefused('a schema of the time', new Date(Date.now() + 1), (date) => Expiring.safeParse(date).success);
  await rightOrRefused('a schema from a file', 1, (n) => fromFile(n));
  const db = knex({ client: 'pg', connection: { host: '127.0.0.1', port: 1 } });
  await told('a connection pool', /`db`.*perThread/, () => sc.range(1).foreach((n) => db('t').insert({ n })));
  await db.destroy();
  rmSync(folder, { recursive: true });
});
