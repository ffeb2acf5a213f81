/** Declares a setting together with its line of help. */
import * as z from 'zod';
import type { Field } from './fields.js';

export interface SettingHelp {
  readonly key: string;
  readonly fallback: string;
  readonly meaning: string;
}

export const help = z.registry<Omit<SettingHelp, 'key'>>();

export function setting<T>(type: Field<T>, fallback: string, meaning: string): z.ZodPrefault<Field<T>> {
  const schema = type.prefault(fallback);
  help.add(schema, { fallback, meaning });
  return schema;
}

/** `fallback` says in words what happens when the setting is absent. */
export function optional<T>(type: Field<T>, fallback: string, meaning: string): z.ZodOptional<Field<T>> {
  const schema = type.optional();
  help.add(schema, { fallback, meaning });
  return schema;
}
