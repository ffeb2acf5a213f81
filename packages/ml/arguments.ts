/** Checks on what the methods of estimators, transformers and evaluators are given. */
import { checkArgument } from '../core/rdd/arguments.js';
import { checkActionOptions, setArities } from '../sql/api/arguments.js';
import { DataFrame } from '../sql/api/dataframe.js';

type Method = (this: unknown, data: DataFrame, options?: object) => unknown;

function checkFrame<Name extends string>(prototype: Record<Name, Method>, name: Name): void {
  const method = prototype[name];
  prototype[name] = function (data, options) {
    checkArgument(data instanceof DataFrame, `The data of ${name}`, 'a DataFrame', data);
    checkActionOptions(name, options);
    return method.call(this, data, options);
  };
}

/** Makes `fit` or `evaluate` reject anything but a DataFrame and an action's options. */
export function checkCalls<Name extends 'fit' | 'evaluate'>(
  { prototype }: { prototype: Record<Name, Method> },
  name: Name,
): void {
  checkFrame(prototype, name);
  setArities<object>(prototype, {}, { [name]: [1, 2] });
}

/** Makes `transform` refuse anything but a DataFrame, and `load` anything but a path. */
export function checkModelCalls(model: { prototype: { transform: Method }; load(path: string): unknown }): void {
  checkFrame(model.prototype, 'transform');
  setArities(model.prototype, { transform: [1, 1] });
  setArities(model, {}, { load: [1, 1] });
}
