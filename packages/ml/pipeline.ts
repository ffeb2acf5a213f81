import * as z from 'zod';
import { checkArgument } from '../core/rdd/arguments.js';
import type { ActionOptions } from '../core/rdd/types.js';
import type { DataFrame } from '../sql/api/dataframe.js';
import { checkCalls, checkModelCalls } from './arguments.js';
import { OneHotEncoderModel, StringIndexerModel } from './categories.js';
import { LogisticRegressionModel } from './logistic-regression.js';
import { parameters } from './parameters.js';
import { StandardScalerModel } from './standard-scaler.js';
import { loadModel, Transformer, type Estimator, type Stored } from './transformer.js';
import { VectorAssembler } from './vector-assembler.js';

/** Fits each estimator on what the stages before it make of the data. */
export class Pipeline implements Estimator<PipelineModel> {
  private readonly stages: readonly (Transformer | Estimator)[];

  constructor(given: { stages: readonly (Transformer | Estimator)[] }, ...extra: never[]) {
    const isStage = (stage: unknown): boolean =>
      stage instanceof Transformer || typeof (stage as Estimator | null)?.fit === 'function';
    const stages: unknown = given?.stages;
    checkArgument(
      Array.isArray(stages) && stages.every(isStage),
      'The stages of a Pipeline',
      'an array of estimators and transformers',
      stages,
    );
    parameters('Pipeline', { stages: z.unknown() }, given, extra);
    this.stages = [...given.stages];
  }

  async fit(data: DataFrame, options?: ActionOptions): Promise<PipelineModel> {
    const fitted: Transformer[] = [];
    for (const stage of this.stages) {
      const model =
        stage instanceof Transformer ? stage : await stage.fit(new PipelineModel(fitted).transform(data), options);
      checkArgument(model instanceof Transformer, 'What a stage fits', "one of Firesteel's models", model);
      fitted.push(model);
    }
    return new PipelineModel(fitted);
  }
}

export class PipelineModel extends Transformer {
  readonly stages: readonly Transformer[];

  /** @internal */
  constructor(stages: readonly Transformer[]) {
    super();
    this.stages = [...stages];
  }

  static load(path: string): Promise<PipelineModel> {
    return loadModel(path, 'PipelineModel', restorePipeline);
  }

  transform(data: DataFrame): DataFrame {
    return this.stages.reduce((frame, stage) => stage.transform(frame), data);
  }

  /** @internal */
  stored(): Stored {
    return { type: 'PipelineModel', parameters: { stages: this.stages.map((stage) => stage.stored()) } };
  }
}

const STAGE_CLASSES = {
  VectorAssembler,
  StringIndexerModel,
  OneHotEncoderModel,
  StandardScalerModel,
  LogisticRegressionModel,
};

function restorePipeline(saved: unknown): PipelineModel {
  const stage = z.object({ type: z.enum([...Object.keys(STAGE_CLASSES), 'PipelineModel']), parameters: z.unknown() });
  const { stages } = parameters('PipelineModel', { stages: z.array(stage) }, saved);
  return new PipelineModel(
    stages.map(({ type, parameters: own }) =>
      type === 'PipelineModel'
        ? restorePipeline(own)
        : new STAGE_CLASSES[type as keyof typeof STAGE_CLASSES](own as never),
    ),
  );
}

checkCalls(Pipeline, 'fit');
checkModelCalls(PipelineModel);
