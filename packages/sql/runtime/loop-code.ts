/** Writes and compiles the pair loop. Its source holds only our own templates and numbers. */
import { indices } from '../../core/collections.js';
import { compileLoop } from '../../core/specialise.js';

/** Its parts are JavaScript over `a0, a1...`, the inputs of the outer row, and `b0, b1...`, those of its match. */
export interface LoopAggregate {
  readonly fn: 'count' | 'sum' | 'min' | 'max';
  readonly guard: string;
  readonly value: string;
  /** What to report of the pair with the least or greatest value, in place of that value. */
  readonly chosen?: string;
}

/** An inequality that the test implies. With matches in the order of one input, a search finds those that meet it. */
export interface Band {
  readonly inner: number;
  readonly test: string;
  /** Whether it holds for the last matches, and not for the first. */
  readonly holdsAtEnd: boolean;
}

export interface LoopProgram {
  readonly test: string;
  readonly band: Band | undefined;
  readonly aggregates: readonly LoopAggregate[];
}

/**
 * `rows` has columns for the range of each row's matches, and then for its inputs. `results` has one for each
 * aggregate, with NaN for null, and one for the number of pairs.
 */
export type Loop = (rows: readonly Float64Array[], matches: Float64Array, results: readonly Float64Array[]) => void;

const START = { count: 0, sum: 0, min: Infinity, max: -Infinity };

export function compile({ test, band, aggregates }: LoopProgram, outerWidth: number, width: number): Loop {
  const each = (line: (aggregate: LoopAggregate, index: number) => string): string => aggregates.map(line).join('\n');
  const guards = [...new Set(aggregates.map(({ guard }) => guard))];
  const guarded = guards.map(
    (guard, g) =>
      `if (${guard}) { n${g}++; ${each((aggregate, i) => (aggregate.guard === guard ? update(aggregate, i) : ''))} }`,
  );
  const result = ({ fn, guard, chosen }: LoopAggregate, i: number): string => {
    const count = `n${guards.indexOf(guard)}`;
    return `results[${i}][row] = ${fn === 'count' ? count : `${count} > 0 ? ${chosen ? 'c' : 's'}${i} : NaN`};`;
  };
  const source = `(rows, matches, results) => {
    for (let row = 0; row < rows[0].length; row++) {
      ${indices(outerWidth)
        .map((i) => `const a${i} = rows[${i + 2}][row];`)
        .join('\n')}
      ${each(({ fn }, i) => `let s${i} = ${START[fn]}, c${i} = 0;`)}
      let ${guards.map((_, g) => `n${g} = 0, `).join('')} pairs = 0, from = rows[0][row] | 0, to = rows[1][row] | 0;
      ${band ? search(band, width) : ''}
      for (let match = from; match < to; match++) {
        const at = match * ${width};
        if (!(${test})) continue;
        pairs++;
        ${guarded.join('\n')}
      }
      ${each(result)}
      results[${aggregates.length}][row] = pairs;
    }
  }`;
  // An input is read where it is used, so a pair that fails the first test costs little.
  return compileLoop(source.replace(/\bb(\d+)/g, 'matches[at + $1]'));
}

function search({ test, holdsAtEnd }: Band, width: number): string {
  return `let low = from;
    for (let high = to; low < high; ) {
      const middle = (low + high) >>> 1, at = middle * ${width};
      if (${holdsAtEnd ? '' : '!'}${test}) high = middle; else low = middle + 1;
    }
    ${holdsAtEnd ? 'from' : 'to'} = low;`;
}

function update({ fn, value, chosen }: LoopAggregate, i: number): string {
  if (fn === 'count') return '';
  if (fn === 'sum') return `s${i} += ${value};`;
  return `{ const x = +${value}; if (x ${fn === 'min' ? '<' : '>'} s${i}) { s${i} = x; c${i} = +${chosen ?? 0}; } }`;
}
