/** The entry point of `firesteel shell`, which runs as a submitted program does. */
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { Context } from '../../application/context.js';
import { StorageLevel } from '../../core/plan/operators.js';
import { HashPartitioner, RangePartitioner } from '../../core/rdd/partitioners.js';
import { SparkFiles, TaskContext } from '../../core/task-context.js';
import { declare } from './session.js';

// esbuild would keep one helper process for all input, which the first Ctrl-C would end. It reads this as it loads.
process.env.ESBUILD_WORKER_THREADS = '0';
const [sc, { Prompt }] = await Promise.all([Context.create(), import('./prompt.js')]);

const ready = { sc, StorageLevel, HashPartitioner, RangePartitioner, SparkFiles, TaskContext };
for (const [name, value] of Object.entries(ready)) declare(name, value);
declare('require', createRequire(join(process.cwd(), 'shell')));

// What it holds would fill screens.
Reflect.set(sc, inspect.custom, () => `Context ${sc.applicationId} on ${sc.master}`);

if (process.stdin.isTTY)
  process.stderr.write(`Firesteel ${sc.version} on ${sc.master}. The context is \`sc\`; .help says more.\n`);
const prompt = new Prompt(() => sc.cancelAllJobs());
// Here neither ends the program.
process.removeAllListeners('SIGINT').on('SIGINT', () => prompt.interrupt());
process.removeAllListeners('uncaughtException').on('uncaughtException', (error) => prompt.report(error));
// `import` at the prompt uses a loader that Node still calls experimental, which is nothing that the user can help.
const [printWarning] = process.listeners('warning');
process
  .removeAllListeners('warning')
  .on('warning', (warning) => warning.message.startsWith('vm.USE_MAIN') || printWarning?.(warning));
const exitCode = await prompt.serve();
prompt.close();
await sc.stop();
process.exit(exitCode);
