/** Checks on the parameters of estimators, and on what a saved model holds. */
import * as z from 'zod';
import { FiresteelError } from '../core/errors.js';
import { checkArgument } from '../core/rdd/arguments.js';
import { preview } from '../core/text.js';
import { suggestion } from '../sql/names.js';
import { isRecord } from '../sql/types/inference.js';

export const columnName: z.ZodString = z.string().min(1);

export function parameters<Shape extends z.ZodRawShape>(
  owner: string,
  shape: Shape,
  given: unknown,
  extra: readonly unknown[] = [],
): z.output<z.ZodObject<Shape>> {
  if (extra.length > 0)
    throw new FiresteelError(`${owner} takes one object of parameters, and has no use for ${preview(extra[0])}.`);
  checkArgument(isRecord(given), `The parameters of ${owner}`, 'an object', given);
  const unknown = Object.keys(given).find((key) => !Object.hasOwn(shape, key));
  if (unknown !== undefined)
    throw new FiresteelError(`${owner} has no parameter "${unknown}". ${suggestion(unknown, Object.keys(shape))}`);
  const parsed = z.object(shape).safeParse(given);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  const name = String(path[0]);
  throw new FiresteelError(`${name} of ${owner} cannot be ${preview(given[name])}. ${message}.`);
}
