/** Node 20 has only `module.register`, and Node 26 warns of it. */
import nodeModule, { type LoadHook, type ResolveHook } from 'node:module';
import { entryPoint } from '../../core/installation.js';
import { compilation, compiler, corrected, explained, secondTry } from './typescript.js';

const SYNCHRONOUS_FROM_NODE = 26;

const resolve: ResolveHook = (specifier, context, next) => {
  try {
    return next(specifier, context);
  } catch (error) {
    // These hooks see `require` too, which has to fail as it does elsewhere.
    if (![...context.conditions].includes('import')) throw error;
    return next(...secondTry(specifier, context, error));
  }
};

const load: LoadHook = (url, context, next) => {
  const given = compilation(url, context);
  if (!given) return next(url, corrected(url, context));
  try {
    return { format: 'module', source: compiler().transformSync(...given).code, shortCircuit: true };
  } catch (error) {
    throw explained(error, url);
  }
};

/** `program` is the file that this thread is about to run, if it is known. */
export function installHooks(program: string | undefined): void {
  if (parseInt(process.versions.node) < SYNCHRONOUS_FROM_NODE)
    return nodeModule.register(entryPoint('hooks'), { data: program });
  (nodeModule as unknown as { registerHooks(hooks: object): void }).registerHooks({ resolve, load });
}
