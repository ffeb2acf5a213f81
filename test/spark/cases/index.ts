import { keyOf } from './case.js';
import { FUNCTIONS } from './functions.js';
import { OPERATORS } from './operators.js';
import { QUERIES } from './queries.js';

export const CASES = [...new Map([...OPERATORS, ...FUNCTIONS, ...QUERIES].map((each) => [keyOf(each), each])).values()];
