/** Whatever an entry point exports is kept by every later release, so adding to these lists is a decision. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/files.js';

const EXPORTS: Record<string, string> = {
  firesteel: `
    Context FiresteelError HashPartitioner JobCancelledError RDD RangePartitioner SparkFiles StorageLevel TaskContext
    TaskError`,
  'firesteel/matrix': `
    BlockMatrix CoordinateMatrix executorKernels kernelInfo multiplyLocal`,
  'firesteel/graph': `
    Graph`,
  'firesteel/sql': `
    Column DataFrame Session abs acos add_months array array_contains asc asin atan atan2 avg bool_and bool_or
    broadcast cbrt ceil coalesce col collect_list collect_set concat concat_ws cos count countDistinct date_add
    date_format date_sub date_trunc datediff dayofmonth dayofweek dayofyear degrees desc exp explode first floor
    greatest hour hypot instr isnan isnull last last_day least length lit log log10 log2 lower lpad ltrim make_date
    max max_by md5 mean median min min_by minute monotonically_increasing_id month nanvl negate not percentile pmod
    pow quarter radians rand regexp_extract regexp_replace replace reverse round rpad rtrim second signum sin size
    split sqrt stddev stddev_pop struct substring sum tan timestamp_seconds to_date to_timestamp trim udf
    unix_timestamp upper var_pop variance weekofyear when year`,
  'firesteel/ml': `
    BinaryClassificationEvaluator LogisticRegression LogisticRegressionModel OneHotEncoder OneHotEncoderModel Pipeline
    PipelineModel StandardScaler StandardScalerModel StringIndexer StringIndexerModel VectorAssembler`,
};

test('the package has no other entry points', () => {
  const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const entries = Object.keys(exports).map((path) => path.replace('.', 'firesteel'));
  expect(entries).toEqual([...Object.keys(EXPORTS), 'firesteel/package.json']);
});

test.each(Object.keys(EXPORTS))('%s exports what is listed', async (entry) => {
  expect(Object.keys(await import(entry)).sort()).toEqual(EXPORTS[entry].trim().split(/\s+/));
});
