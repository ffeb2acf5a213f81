/** Stores PySpark's answers to all cases, or with `--missing` to those that have none. It needs Python 3 and Java 17. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cached } from '../../bench/cache.js';
import { PYSPARK_VERSION } from '../../bench/engines.js';
import { idOf, storeAnswers, storedAnswers, taggedTable } from './answers.js';
import { CASES } from './cases/index.js';

const venv = cached('venv-test-spark');
const stamp = join(venv, `pyspark-${PYSPARK_VERSION}.installed`);
if (!existsSync(stamp)) {
  execFileSync('python3', ['-m', 'venv', venv], { stdio: 'inherit' });
  execFileSync(join(venv, 'bin/pip'), ['install', '--quiet', `pyspark==${PYSPARK_VERSION}`], { stdio: 'inherit' });
  writeFileSync(stamp, '');
}

const known = process.argv.includes('--missing') ? storedAnswers() : {};
const cases = CASES.map((each) => ({ ...each, id: idOf(each) }));
const asked = cases.filter(({ id }) => !(id in known));
const tables = Object.fromEntries(asked.flatMap((each) => each.tables).map((name) => [name, taggedTable(name)]));

const folder = mkdtempSync(join(tmpdir(), 'firesteel-spark-'));
try {
  const python = join(venv, 'bin/python');
  writeFileSync(join(folder, 'cases.json'), JSON.stringify({ tables, cases: asked }));
  execFileSync(python, [join(import.meta.dirname, 'answers.py'), 'cases.json', 'answers.json'], {
    cwd: folder,
    stdio: 'inherit',
    env: { ...process.env, PYSPARK_PYTHON: python, SPARK_LOCAL_IP: '127.0.0.1', TZ: 'UTC' },
  });
  const answers = { ...known, ...JSON.parse(readFileSync(join(folder, 'answers.json'), 'utf8')) };
  storeAnswers(Object.fromEntries(cases.map(({ id }) => [id, answers[id]])));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
