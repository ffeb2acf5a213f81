/** Module hooks for `module.register`, which runs them on a thread of their own. */
import type { InitializeHook, LoadHook, ResolveHook } from 'node:module';
import { compilation, compiler, corrected, explained, secondTry, warmUpFor } from './typescript.js';

export const initialize: InitializeHook<string | undefined> = (program) => {
  if (program !== undefined) setImmediate(warmUpFor, program);
};

export const resolve: ResolveHook = async (specifier, context, next) => {
  try {
    return await next(specifier, context);
  } catch (error) {
    return next(...secondTry(specifier, context, error));
  }
};

export const load: LoadHook = async (url, context, next) => {
  const given = compilation(url, context);
  if (!given) return next(url, corrected(url, context));
  try {
    return { format: 'module', source: (await compiler().transform(...given)).code, shortCircuit: true };
  } catch (error) {
    throw explained(error, url);
  }
};
