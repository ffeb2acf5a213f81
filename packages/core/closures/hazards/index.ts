/** Things that a function may do which mean something else on an executor than they do on the driver. */
import { getOrCreate } from '../../collections.js';
import type { Position } from '../inspector.js';
import { isUsersCode } from '../locations.js';
import { isObjectLike } from '../modules.js';
import type { Usage } from '../usage.js';
import { hazardOfLookup } from './lookups.js';
import { hazardOfMutation } from './mutation.js';
import type { ProgramState } from './readers.js';
import { hazardOfCaptured, hazardOfGlobal, type CapturedVariable } from './variables.js';

/** For each hazard in a closure: the function, and the rest of a sentence that begins with it. */
export function hazardsOf(variables: readonly CapturedVariable[], program: ProgramState): [Position, string][] {
  const usesByValue = new Map<object, Usage[]>();
  for (const { value, usage } of variables)
    if (isObjectLike(value)) getOrCreate(usesByValue, value, () => []).push(usage);
  return variables
    .filter(({ position }) => isUsersCode(position.url))
    .flatMap((variable) => {
      const hazard = variable.isStandard
        ? hazardOfGlobal(variable)
        : (hazardOfCaptured(variable) ??
          hazardOfLookup(variable) ??
          hazardOfMutation(variable, usesByValue.get(variable.value as object) ?? [], program));
      return hazard === undefined ? [] : [[variable.position, hazard] as [Position, string]];
    });
}
