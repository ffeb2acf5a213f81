/** How to run a workload on each engine. All get the same two cores. */
import { execFileSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cached } from './cache.js';
import type { Command } from './measure.js';

export const PYSPARK_VERSION = '4.3.0';
export const FIRESTEEL: string = join(import.meta.dirname, '../bin/firesteel.js');

const MASTER = 'local[2]';

/** Enough memory that nothing spills, and none of the work that one machine does not need. */
const SPARK_SETTINGS = {
  'spark.driver.memory': '6g',
  'spark.python.worker.memory': '6g',
  'spark.serializer': 'org.apache.spark.serializer.KryoSerializer',
  'spark.shuffle.compress': 'false',
  'spark.driver.extraJavaOptions': '-XX:+UseParallelGC',
  'spark.ui.enabled': 'false',
  'spark.ui.showConsoleProgress': 'false',
  'spark.driver.host': '127.0.0.1',
  'spark.driver.bindAddress': '127.0.0.1',
};

export type Engine = (workload: string, argument: string | number, runs: number) => Command;

export function program(name: string): string {
  return join(import.meta.dirname, 'programs', name);
}

export function firesteelWith(...options: string[]): Engine {
  return (...args) => ({
    argv: [
      process.execPath,
      FIRESTEEL,
      'submit',
      '--master',
      MASTER,
      ...options,
      program('firesteel.ts'),
      ...args.map(String),
    ],
  });
}

/** Installs PySpark on first use. Its jars are a whole Spark, so it serves for Scala too. */
function spark(tool: string, args: readonly string[], env: Record<string, string> = {}): Command {
  const bin = join(cached('venv'), 'bin');
  if (!existsSync(join(cached('venv'), `pyspark-${PYSPARK_VERSION}.installed`))) {
    console.error(`Installing PySpark ${PYSPARK_VERSION} in ${cached('venv')}. It needs Python 3 and Java 17.`);
    execFileSync('python3', ['-m', 'venv', cached('venv')], { stdio: ['ignore', 2, 2] });
    execFileSync(join(bin, 'pip'), ['install', '--quiet', `pyspark==${PYSPARK_VERSION}`], { stdio: ['ignore', 2, 2] });
    writeFileSync(join(cached('venv'), `pyspark-${PYSPARK_VERSION}.installed`), '');
  }
  const settings = Object.entries(SPARK_SETTINGS).flatMap(([key, value]) => ['--conf', `${key}=${value}`]);
  return {
    argv: [join(bin, tool), '--master', MASTER, ...settings, ...args],
    env: {
      ...env,
      PATH: `${bin}:${process.env.PATH}`,
      PYSPARK_PYTHON: join(bin, 'python'),
      SPARK_LOCAL_IP: '127.0.0.1',
    },
  };
}

export const ENGINES = {
  Firesteel: firesteelWith(),
  PySpark: (...args) => spark('spark-submit', [program('pyspark_workloads.py'), ...args.map(String)]),
  'Scala Spark': (...args) =>
    spark('spark-shell', ['-i', program('spark.scala')], { BENCH_ARGUMENTS: args.join('\n') }),
} satisfies Record<string, Engine>;
