/** `firesteel/ml`. Whatever is exported here keeps working in every later release. */
export {
  OneHotEncoder,
  OneHotEncoderModel,
  StringIndexer,
  StringIndexerModel,
  type OneHotEncoderParameters,
  type StringIndexerParameters,
} from './categories.js';
export { BinaryClassificationEvaluator, type BinaryClassificationEvaluatorParameters } from './evaluation.js';
export {
  LogisticRegression,
  LogisticRegressionModel,
  type LogisticRegressionParameters,
  type TrainingSummary,
} from './logistic-regression.js';
export { Pipeline, PipelineModel } from './pipeline.js';
export { StandardScaler, StandardScalerModel, type StandardScalerParameters } from './standard-scaler.js';
export type { Estimator, Transformer } from './transformer.js';
export { VectorAssembler, type VectorAssemblerParameters } from './vector-assembler.js';
