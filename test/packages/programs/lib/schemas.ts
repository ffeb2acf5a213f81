import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import pino from 'pino';
import { z } from 'zod';

export enum Kind {
  Sale = 'sale',
  Refund = 'refund',
}
const LONGEST = 2 + 3;
const BANNED = new Set(['root']);
const isAllowed = (name: string) => !BANNED.has(name);
const Name = z.string().max(LONGEST).refine(isAllowed);
export const Id = z.coerce.number().int();
export const Order = z.object({ id: Id, name: Name, kind: z.enum(Kind) });
export const Tree = z.object({ children: z.lazy(() => z.array(Tree)) });

export const ajv = new Ajv({ allErrors: true });
addFormats(ajv);
for (const digits of [4, 5]) ajv.addFormat(`zip${digits}`, new RegExp(`^\\d{${digits}}$`));
export const isAddress = ajv.compile({
  type: 'object',
  properties: { mail: { type: 'string', format: 'email' }, zip: { type: 'string', format: 'zip5' } },
});

export default pino({ level: process.env.LOG_LEVEL ?? 'silent' }).child({ job: 'orders' });
