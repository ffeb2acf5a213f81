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

export function stopHooks(): Set<() => Promise<void>> {
  const holder = globalThis as { [STOP_HOOKS]?: Set<() => Promise<void>> };
  return (holder[STOP_HOOKS] ??= new Set());
}
