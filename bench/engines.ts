/** How to run a workload on each engine. All get the same two cores. */
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached } from './cache.js';
import type { Command } from './measure.js';

export const PYSPARK_VERSION = '4.3.0';
export const FIRESTEEL: string = join(import.meta.dirname, '../bin/firesteel.js');

export const MASTERS = { local: 'local[2]', cluster: 'local-cluster[2,1,4096]' };

/** Enough memory that nothing spills, and none of the work that one machine does not need. */
const SPARK_SETTINGS = {
  'spark.driver.memory': '6g',
  'spark.executor.memory': '4g',
  'spark.executor.extraJavaOptions': '-XX:+UseParallelGC',
  'spark.python.worker.memory': '6g',
  'spark.serializer': 'org.apache.spark.serializer.KryoSerializer',
  'spark.kryo.referenceTracking': 'false',
  'spark.shuffle.compress': 'false',
  'spark.driver.extraJavaOptions': '-XX:+UseParallelGC',
  'spark.ui.enabled': 'false',
  'spark.ui.showConsoleProgress': 'false',
  'spark.driver.host': '127.0.0.1',
  'spark.driver.bindAddress': '127.0.0.1',
};

export type Engine = (workload: string, argument: string | number, runs: number, master?: string) => Command;

export function program(name: string): string {
  return join(import.meta.dirname, 'programs', name);
}

/** Submits one of bench/programs. */
export function submit(
  name: string,
  args: readonly (string | number)[],
  master = MASTERS.local,
  ...options: string[]
): Command {
  return {
    argv: [process.execPath, FIRESTEEL, 'submit', '--master', master, ...options, program(name), ...args.map(String)],
  };
}

/** The folder of the peers' commands, once the given `name==version` packages are installed. */
export function pythonWith(...requirements: string[]): string {
  const venv = cached('venv');
  const stampOf = (requirement: string): string => join(venv, `${requirement.replace('==', '-')}.installed`);
  for (const requirement of requirements.filter((wanted) => !existsSync(stampOf(wanted)))) {
    console.error(`Installing ${requirement} in ${venv}. The peers need Python 3 and Java 17.`);
    execFileSync('python3', ['-m', 'venv', venv], { stdio: ['ignore', 2, 2] });
    execFileSync(join(venv, 'bin/pip'), ['install', '--quiet', requirement], { stdio: ['ignore', 2, 2] });
    writeFileSync(stampOf(requirement), '');
  }
  return join(venv, 'bin');
}

export interface SparkOptions {
  readonly master?: string;
  readonly settings?: Readonly<Record<string, string>>;
  readonly env?: Readonly<Record<string, string>>;
}

/** PySpark's jars are a whole Spark, so it serves for Scala too. */
export function spark(
  tool: string,
  args: readonly string[],
  { master = MASTERS.local, settings, env }: SparkOptions = {},
): Command {
  const bin = pythonWith(`pyspark==${PYSPARK_VERSION}`);
  const conf = Object.entries({ ...SPARK_SETTINGS, ...settings }).flatMap(([key, value]) => [
    '--conf',
    `${key}=${value}`,
  ]);
  return {
    argv: [join(bin, tool), '--master', master, ...conf, ...args],
    env: {
      ...env,
      PATH: `${bin}:${process.env.PATH}`,
      PYSPARK_PYTHON: join(bin, 'python'),
      SPARK_LOCAL_IP: '127.0.0.1',
      SPARK_SCALA_VERSION: '2.13',
    },
  };
}

/** Compiled, because spark-shell starts slowly and gives every record of a case class a pointer to the session. */
function scalaJar(): string {
  const sources = ['report', 'spark', 'everyday', 'graphx'].map((name) => program(`${name}.scala`));
  const hash = createHash('sha256').update(PYSPARK_VERSION);
  for (const source of sources) hash.update(readFileSync(source));
  const jar = cached(`workloads-${hash.digest('hex').slice(0, 12)}.jar`);
  if (existsSync(jar)) return jar;
  const python = join(pythonWith(`pyspark==${PYSPARK_VERSION}`), 'python');
  const home = execFileSync(python, ['-c', 'import pyspark; print(pyspark.__path__[0])'], { encoding: 'utf8' }).trim();
  const compiler = ['-cp', join(home, 'jars/*'), 'scala.tools.nsc.Main', '-usejavacp', '-nowarn', '-encoding', 'UTF-8'];
  execFileSync('java', [...compiler, '-d', `${jar}.new.jar`, ...sources], { stdio: ['ignore', 2, 2] });
  renameSync(`${jar}.new.jar`, jar);
  return jar;
}

export function scala(main: string, args: readonly (string | number)[], options?: SparkOptions): Command {
  return spark('spark-submit', ['--class', main, scalaJar(), ...args.map(String)], options);
}

/** The same command, with its workload warmed until it is steady before the runs that count. */
export function warmed({ argv, env }: Command): Command {
  return { argv, env: { ...env, BENCH_WARM: '1' } };
}

export const ENGINES = {
  Firesteel: (workload, argument, runs, master) => submit('firesteel.ts', [workload, argument, runs], master),
  PySpark: (workload, argument, runs, master) =>
    spark('spark-submit', [program('pyspark_workloads.py'), workload, String(argument), String(runs)], { master }),
  'Scala Spark': (workload, argument, runs, master) => scala('Workloads', [workload, argument, runs], { master }),
  // It starts no context, so submit only loads its TypeScript and gives it a heap as large as Spark's.
  'plain Node': (workload, argument, runs) =>
    submit(
      'plain.ts',
      [workload, argument, runs],
      MASTERS.local,
      '--driver-memory',
      '6g',
      '--conf',
      'spark.ui.enabled=false',
    ),
} satisfies Record<string, Engine>;

export type EngineName = keyof typeof ENGINES;
