/** Usage: firesteel.ts WORKLOAD[-KIND] SIZE_OR_PATH RUNS */
import { Context } from 'firesteel';
import { prepare } from './rdd-workloads.js';
import { report } from './report.js';

const [workload, input, runs] = process.argv.slice(2);
const sc = await Context.create();
await report(prepare(sc, workload, input), Number(runs));
await sc.stop();
