/** Turns expressions into JavaScript for the pair loop, where that gives exactly what DuckDB would. */
import { getOrCreate } from '../../core/collections.js';
import {
  isCall,
  literalValue,
  toSql,
  usesOnly,
  type Attribute,
  type Expression,
  type PartialAggregate,
} from '../expressions/expression.js';
import { sumOfTerms } from '../expressions/operators.js';
import type { Band, LoopAggregate, LoopProgram } from '../runtime/loop-code.js';
import { LOOP_INPUT_MAX, LOOP_SUMMAND_MAX } from '../runtime/pair-loop.js';
import { isIntegral, type DataType } from '../types/data-type.js';
import type { Both } from './joins.js';

/** The largest magnitude at which the loop's doubles give what DuckDB's own types would. */
const EXACT_UP_TO: Readonly<Partial<Record<DataType['kind'], number>>> = {
  boolean: 1,
  byte: 2 ** 53,
  short: 2 ** 53,
  integer: 2 ** 53,
  long: 2 ** 53,
  double: 1e290,
};

class Unsupported extends Error {}

interface Code {
  readonly text: string;
  readonly bound: number;
}

export class LoopCompiler {
  /** For each side, its inputs by their SQL. */
  readonly inputs: Both<Map<string, { value: Expression; name: string }>> = [new Map(), new Map()];

  constructor(private readonly sides: Both<ReadonlySet<Attribute>>) {}

  compile(conditions: readonly Expression[], partials: readonly PartialAggregate[]): LoopProgram | undefined {
    try {
      return {
        test: conditions.map((condition) => this.code(condition).text).join(' && '),
        band: conditions.map((condition) => this.bandOf(condition)).find(Boolean),
        aggregates: partials.map((partial) => this.aggregate(partial)),
      };
    } catch (error) {
      if (error instanceof Unsupported) return undefined;
      throw error;
    }
  }

  private bandOf(condition: Expression): Band | undefined {
    if (condition.kind !== 'call' || !/^[<>]=?$/.test(condition.name)) return undefined;
    const sides = condition.args.map((arg) => this.sideOf(arg));
    if (!sides.includes(0) || !sides.includes(1)) return undefined;
    const inner = Number(this.code(condition.args[sides.indexOf(1)]).text.slice(1));
    return { inner, test: this.code(condition).text, holdsAtEnd: condition.name.startsWith('<') === (sides[0] === 0) };
  }

  private aggregate({ fn, args }: PartialAggregate): LoopAggregate {
    if (fn === 'count' && args.length === 0) return { fn, guard: 'true', value: '0' };
    if (fn === 'arg_max_null' || fn === 'arg_min_null') {
      const { guard, value } = this.guarded(args[1]);
      return { fn: fn === 'arg_max_null' ? 'max' : 'min', guard, value: value.text, chosen: this.code(args[0]).text };
    }
    if (fn !== 'count' && fn !== 'sum' && fn !== 'min' && fn !== 'max') throw new Unsupported();
    const { guard, value } = this.guarded(args[0]);
    if (fn === 'sum' && isIntegral(args[0].type) && value.bound > LOOP_SUMMAND_MAX) throw new Unsupported();
    return { fn, guard, value: value.text };
  }

  /** The loop has no null. But `when(test, value)` with no `otherwise` only says which pairs an aggregate takes. */
  private guarded(arg: Expression): { guard: string; value: Code } {
    const isGuarded = isCall(arg, 'when') && arg.args.length === 3 && literalValue(arg.args[2]) === null;
    return isGuarded
      ? { guard: this.code(arg.args[0]).text, value: this.code(arg.args[1]) }
      : { guard: 'true', value: this.code(arg) };
  }

  private code(expression: Expression): Code {
    const limit = EXACT_UP_TO[expression.type.kind];
    if (limit === undefined) throw new Unsupported();
    const isLiteral = isCall(expression, 'literal');
    const side = isLiteral ? -1 : this.sideOf(expression);
    if (side >= 0) {
      const inputs = this.inputs[side];
      const { name: text } = getOrCreate(inputs, toSql(expression), () => ({
        value: expression,
        name: `${'ab'[side]}${inputs.size}`,
      }));
      return { text, bound: expression.type.kind === 'integer' ? 2 ** 31 : Math.min(limit, LOOP_INPUT_MAX) };
    }
    if (expression.kind !== 'call' || !expression.loop) throw new Unsupported();
    const args = (isCall(expression, 'sumOfTerms') ? this.bySide(expression.args) : expression.args).map((arg) =>
      this.code(arg),
    );
    const bound = expression.loop.bound(...args.map((arg) => arg.bound));
    if (!(bound <= limit)) throw new Unsupported();
    return { text: expression.loop.code(...args.map((arg) => arg.text)), bound };
  }

  private sideOf(expression: Expression): number {
    return this.sides.findIndex((side) => usesOnly(expression, side));
  }

  /** Adds up each side's terms first. */
  private bySide(terms: readonly Expression[]): Expression[] {
    const of = (side: number): Expression[] => terms.filter((term) => this.sideOf(term) === side);
    return [...[of(0), of(1)].filter((own) => own.length > 0).map(sumOfTerms), ...of(-1)];
  }
}
