import { FiresteelError } from '../errors.js';
import { VARIABLE_LENGTH_MAX, VARIABLE_NAME, VARIABLES_MAX } from '../limits.js';
import type { Conf } from './resolve.js';

/** How `submit` hands its settings to the program, as JSON. */
export const SUBMITTED_CONF = 'FIRESTEEL_SUBMITTED_CONF';

/** Where a submitted program leaves what `submit` should call on Ctrl-C. */
const STOP_HOOKS: unique symbol = Symbol.for('firesteel.stopHooks');

const KEY_BY_VARIABLE = {
  MASTER: 'spark.master',
  SPARK_DRIVER_MEMORY: 'spark.driver.memory',
  SPARK_EXECUTOR_MEMORY: 'spark.executor.memory',
  SPARK_EXECUTOR_CORES: 'spark.executor.cores',
  SPARK_LOCAL_DIRS: 'spark.local.dir',
};

/** The settings that environment variables give. They yield to every other source. */
export function confFromVariables(environment: NodeJS.ProcessEnv): Conf {
  return Object.fromEntries(
    Object.entries(KEY_BY_VARIABLE).flatMap(([name, key]) => (environment[name] ? [[key, environment[name]]] : [])),
  );
}

/** The settings that a program starts with: what `submit` was given, or else what the environment says. */
export function inheritedConf(environment: NodeJS.ProcessEnv): Conf {
  const submitted = environment[SUBMITTED_CONF];
  return submitted ? (JSON.parse(submitted) as Conf) : confFromVariables(environment);
}

export const EXECUTOR_ENV = 'spark.executorEnv.';

/** The variables that `spark.executorEnv.*` sets. Throws for one that no process could be given. */
export function executorVariables(conf: Conf): Record<string, string> {
  const variables = Object.entries(conf)
    .filter(([key]) => key.startsWith(EXECUTOR_ENV))
    .map(([key, value]) => [key.slice(EXECUTOR_ENV.length), value]);
  if (variables.length > VARIABLES_MAX)
    throw new FiresteelError(`${EXECUTOR_ENV}* sets over ${VARIABLES_MAX} variables. Ship a file instead.`);
  for (const [name, value] of variables) {
    if (!VARIABLE_NAME.test(name))
      throw new FiresteelError(`${EXECUTOR_ENV}${name} names no variable. Use letters, digits and underscores.`);
    if (value.length > VARIABLE_LENGTH_MAX || value.includes('\0'))
      throw new FiresteelError(
        `${EXECUTOR_ENV}${name} must have at most ${VARIABLE_LENGTH_MAX} characters, and no NUL. Ship a file instead.`,
      );
  }
  return Object.fromEntries(variables) as Record<string, string>;
}

export function stopHooks(): Set<() => Promise<void>> {
  const holder = globalThis as { [STOP_HOOKS]?: Set<() => Promise<void>> };
  return (holder[STOP_HOOKS] ??= new Set());
}
