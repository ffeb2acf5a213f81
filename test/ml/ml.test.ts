import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  BinaryClassificationEvaluator,
  LogisticRegression,
  LogisticRegressionModel,
  OneHotEncoder,
  Pipeline,
  PipelineModel,
  StandardScaler,
  StringIndexer,
  StringIndexerModel,
  VectorAssembler,
  type LogisticRegressionParameters,
} from 'firesteel/ml';
import { col, lit, Session } from 'firesteel/sql';
import { expect, test } from 'vitest';
import { seededRandom } from '../../packages/core/values/random.js';
import { sharedContext, upTo, watch } from '../support/contexts.js';
import { ROOT, tempFolder } from '../support/files.js';
import type { Untyped } from '../sql/support.js';

const context = sharedContext({ master: 'local-cluster[2,1,1024]' });
const frameOf = (rows: unknown[], schema?: string) =>
  new Session(context(), { conf: { 'spark.sql.adaptive.enabled': false } }).createDataFrame(
    context().parallelize(rows as object[], 2),
    schema,
  );

// Features of very different scales, two of them alike.
const random = seededRandom(1, 0);
const ROWS = upTo(3000).map(() => {
  const [a, b, c] = [random(), random(), random()];
  const features = [a, 1000 * b + 5000, 0.1 * (a + 0.5 * c), Number(random() < 0.2)];
  const margin = 3 * a - 2 * b + c + features[3] - 1;
  return { label: Number(random() < 1 / (1 + Math.exp(-margin))), weight: 0.5 + 2 * random(), features };
});

/** Newton's method on the raw features, with the intercept last. It shares nothing with the code under test. */
function newton({
  regParam = 0,
  weightCol,
  fitIntercept = true,
  standardization = true,
}: LogisticRegressionParameters) {
  const rows = ROWS.map(({ label, weight, features }) => ({
    y: label,
    w: weightCol ? weight : 1,
    x: fitIntercept ? [...features, 1] : features,
  }));
  const total = (term: (row: (typeof rows)[0]) => number) => rows.reduce((sum, row) => sum + row.w * term(row), 0);
  const [weight, places] = [total(() => 1), upTo(rows[0].x.length)];
  const penalties = places.map((j) => {
    const mean = total(({ x }) => x[j]) / weight;
    const variance = total(({ x }) => (x[j] - mean) ** 2) / (weight - total(({ w }) => w) / weight);
    return j === 4 ? 0 : regParam * (standardization ? variance : 1);
  });
  const beta = places.map(() => 0);
  for (let round = 0; round < 10; round++) {
    const p = (x: number[]) => 1 / (1 + Math.exp(-x.reduce((sum, value, j) => sum + value * beta[j], 0)));
    const system = places.map((i) => [
      ...places.map((j) => total(({ x }) => p(x) * (1 - p(x)) * x[i] * x[j]) / weight + (i === j ? penalties[i] : 0)),
      total(({ x, y }) => (p(x) - y) * x[i]) / weight + penalties[i] * beta[i],
    ]);
    for (const i of places)
      for (const k of places)
        if (k !== i) system[k] = system[k].map((value, j) => value - (system[i][j] * system[k][i]) / system[i][i]);
    for (const i of places) beta[i] -= system[i][places.length] / system[i][i];
  }
  return fitIntercept ? beta : [...beta, 0];
}

test.for<LogisticRegressionParameters>([
  {},
  { regParam: 0.1, weightCol: 'weight' },
  { regParam: 0.01, standardization: false },
  { fitIntercept: false },
])("logistic regression with %j matches Newton's method to 1e-4", async (parameters) => {
  const model = await new LogisticRegression(parameters).fit(
    frameOf(ROWS, 'label int, weight double, features array<double>'),
  );
  const expected = newton(parameters);
  [...model.coefficients, model.intercept].forEach((value, j) =>
    expect(Math.abs(value - expected[j])).toBeLessThan(1e-4),
  );
  expect(model.summary).toMatchObject({ rows: 3000, converged: true });
  expect(context().getPersistentRDDs().size).toBe(0);
});

test('the area under the curve is the share of pairs in the right order, with ties as halves', async () => {
  const rows = ROWS.slice(0, 400).map(({ label, weight, features }) => ({
    label,
    weight,
    score: Math.round(30 * features[0]),
  }));
  const [positives, negatives] = [1, 0].map((label) => rows.filter((row) => row.label === label));
  const pairs = positives.flatMap((a) =>
    negatives.map((b) => [a.weight * b.weight, (Math.sign(a.score - b.score) + 1) / 2]),
  );
  const expected =
    pairs.reduce((sum, [weight, share]) => sum + weight * share, 0) / pairs.reduce((sum, [weight]) => sum + weight, 0);
  const evaluator = new BinaryClassificationEvaluator({ rawPredictionCol: 'score', weightCol: 'weight' });
  expect(await evaluator.evaluate(frameOf(rows))).toBeCloseTo(expected, 12);
  await expect(evaluator.evaluate(frameOf(positives))).rejects.toThrow('no row has "label" 0');
});

const ANIMALS = [
  ['cat', 2, true],
  ['dog', 4, false],
  ['cat', 6, false],
  ['eel', 8, true],
  ['dog', 5, true],
  ['cat', 5, false],
];
const animals = (rows: unknown[] = ANIMALS) => frameOf(rows, 'kind string, size int, label boolean');
const stages = (handleInvalid: 'error' | 'keep') => [
  new StringIndexer({ inputCol: 'kind', outputCol: 'index', handleInvalid }),
  new OneHotEncoder({ inputCols: ['index'], outputCols: ['kinds'], handleInvalid }),
  new VectorAssembler({ inputCols: ['size'], outputCol: 'sizes' }),
  new StandardScaler({ inputCol: 'sizes', outputCol: 'scaled', withMean: true }),
  new VectorAssembler({ inputCols: ['kinds', 'scaled'] }),
];

test('features are indexed, encoded, scaled and assembled', async () => {
  const model = await new Pipeline({ stages: stages('error') }).fit(animals());
  const rows = await model.transform(animals()).take(4);
  expect(rows.map(({ features }) => features)).toEqual(
    [
      [1, 0, -1.5],
      [0, 1, -0.5],
      [1, 0, 0.5],
      [0, 0, 1.5],
    ].map((row) => row.map((x) => expect.closeTo(x, 12))),
  );
  await expect(model.transform(animals([['fox', 1, true]])).collect()).rejects.toThrow(
    /"kind" has a value that fitting did not meet.*fox/,
  );
  await expect(model.transform(animals([['cat', null, true]])).collect()).rejects.toThrow(
    /"size" cannot go into a vector.*null/,
  );
  expect(
    await new VectorAssembler({ inputCols: ['size'], handleInvalid: 'skip' })
      .transform(animals([['cat', null, true], ANIMALS[0]]))
      .count(),
  ).toBe(1);
});

test("the encoder learns an indexer's categories, with the one for unseen values", async () => {
  const fruit = (...names: string[]) => frameOf(names, 'name string');
  const indexer = await new StringIndexer({ inputCol: 'name', outputCol: 'index', handleInvalid: 'keep' }).fit(
    fruit('fig', 'fig', 'plum'),
  );
  const figs = indexer.transform(fruit('fig'));
  for (const indexed of [figs, figs.union(figs).select('index').cache()]) {
    const encoder = await new OneHotEncoder({ inputCols: ['index'], outputCols: ['vector'] }).fit(indexed);
    const rows = await encoder.transform(indexer.transform(fruit('plum', 'quince'))).collect();
    expect(rows.map(({ vector }) => vector)).toEqual([
      [0, 1],
      [0, 0],
    ]);
  }
});

test('a saved indexer finds doubles that it spelt without an exponent', async () => {
  const parameters = { inputCol: 'x', outputCol: 'index', labels: ['10000000.0', '1e-05', '0.5'] };
  const saved = JSON.stringify({ format: 'firesteel-model', version: 1, type: 'StringIndexerModel', parameters });
  const model = await StringIndexerModel.load(tempFolder({ 'model.json': saved }));
  const rows = await model.transform(frameOf([0.5, 1e-5, 1e7], 'x double')).collect();
  expect(rows.map(({ index }) => index)).toEqual([2, 1, 0]);
});

test('methods refuse what they would pass over', async () => {
  const [assembler, regression] = [new VectorAssembler({ inputCols: ['size'] }), new LogisticRegression()] as Untyped[];
  expect(() => assembler.transform(animals(), { outputCol: 'v' })).toThrow('transform takes 1 argument');
  expect(() => assembler.transform(ANIMALS)).toThrow('must be a DataFrame');
  expect(() => new Pipeline({ stages: [], seed: 1 } as never)).toThrow('no parameter "seed"');
  expect(() => new LogisticRegression({}, 10 as never)).toThrow('no use for 10');
  await expect(regression.fit(animals(), { maxIter: 3 })).rejects.toThrow('no option maxIter');
  await expect(assembler.save(join(tempFolder(), 'model'), { overwite: true })).rejects.toThrow('no option overwite');
  await expect(PipelineModel.load(7 as never)).rejects.toThrow('The path of a model');
});

test('a saved pipeline predicts as it did, and is the stored format', async () => {
  const model = await new Pipeline({ stages: [...stages('keep'), new LogisticRegression({ regParam: 0.5 })] }).fit(
    animals(),
  );
  const path = join(tempFolder(), 'model');
  await model.save(path);
  await expect(model.save(path)).rejects.toThrow('already exists');
  const unseen = animals([
    ['eel', 7, true],
    ['fox', 5, true],
  ]);
  const predicted = await model
    .transform(unseen)
    .collect<{ features: number[]; probability: number[]; prediction: number }>();
  expect(await (await PipelineModel.load(path)).transform(unseen).collect()).toEqual(predicted);
  const chances = predicted.map(({ features }) =>
    (model.stages.at(-1) as LogisticRegressionModel).predictProbability(features),
  );
  expect(predicted).toMatchObject(
    chances.map((p) => ({
      probability: [expect.closeTo(1 - p, 12), expect.closeTo(p, 12)],
      prediction: Number(p > 0.5),
    })),
  );

  const stored = await PipelineModel.load(join(ROOT, 'test/fixtures/formats/model-v1'));
  expect(await stored.transform(unseen).collect()).toMatchObject(
    chances.map((p) => ({ probability: [expect.closeTo(1 - p, 5), expect.closeTo(p, 5)] })),
  );

  const text = readFileSync(join(path, 'model.json'), 'utf8');
  const load = (content: string) => PipelineModel.load(tempFolder({ 'model.json': content }));
  await expect(load(text.replace('"version": 1', '"version": 2'))).rejects.toThrow('It has version 2');
  await expect(load(text.replace('"intercept": ', '"intercept": null, "x": '))).rejects.toThrow(
    /Cannot load .*model\.json/,
  );
  await expect(LogisticRegressionModel.load(path)).rejects.toThrow('It holds a PipelineModel');
});

test('one class gives an infinite intercept, which can be saved, and a constant feature gets 0', async () => {
  const data = frameOf(
    [
      [1, [1, 5]],
      [0, [2, 5]],
      [1, [3, 5]],
      [1, [4, 5]],
    ],
    'label int, features array<double>',
  );
  expect((await new LogisticRegression().fit(data)).coefficients[1]).toBe(0);
  const path = join(tempFolder(), 'model');
  await (await new LogisticRegression().fit(data.withColumn('label', lit(0)))).save(path);
  const model = await LogisticRegressionModel.load(path);
  expect([model.intercept, (await model.transform(data).first()).probability]).toEqual([-Infinity, [1, 0]]);
});

test('bad training data and parameters are named', async () => {
  const fit = (...rows: unknown[]) =>
    new LogisticRegression().fit(frameOf(rows, 'label double, features array<double>'));
  await expect(fit([2, [1]])).rejects.toThrow('"label" must be 0 or 1, not 2.0');
  await expect(fit([1, [1, null]])).rejects.toThrow('"features" must hold no null');
  await expect(fit([1, [1, NaN]])).rejects.toThrow('Element 1 of "features" is NaN');
  await expect(fit([1, [1]], [0, [1, 2]])).rejects.toThrow('All vectors must be of one length');
  await expect(fit()).rejects.toThrow('nothing to fit');
  const { of } = watch(context());
  await expect(new LogisticRegression().fit(animals().withColumn('features', col('size')))).rejects.toThrow(
    'needs a vector',
  );
  expect(of('taskStart')).toEqual([]);
  expect(() => new LogisticRegression({ regparam: 1 } as never)).toThrow('Did you mean "regParam"?');
  expect(() => new LogisticRegression({ maxIter: -1 })).toThrow('maxIter of LogisticRegression cannot be -1');
});
