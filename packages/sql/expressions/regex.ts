/**
 * Spark's regular expressions are Java's. DuckDB's engine, RE2, is quick but has no look-around or back-references, and
 * treats `$` and empty matches otherwise. So a pattern is put into both its syntax and JavaScript's, which has those.
 */
import { FiresteelError, messageOf } from '../../core/errors.js';
import { preview } from '../../core/text.js';

const LINE_ENDS = '\\n\\r\u0085\u2028\u2029';

/** What `$` passes over at the end of a text. */
export const FINAL_LINE_END = `(?:\\r\\n|[${LINE_ENDS}])?`;

/** The members of Java's named classes. */
const CLASSES: Readonly<Record<string, string>> = {
  s: '\\t-\\r ',
  h: '\\t \u00a0\u1680\u180e\u2000-\u200a\u202f\u205f\u3000',
  v: `\\x0b\\f${LINE_ENDS}`,
  ...{
    lower: 'a-z',
    upper: 'A-Z',
    alpha: 'a-zA-Z',
    digit: '0-9',
    alnum: 'a-zA-Z0-9',
    xdigit: '0-9a-fA-F',
    word: '\\w',
  },
  ...{ ascii: '\\x00-\\x7f', cntrl: '\\x00-\\x1f\\x7f', graph: '!-~', print: ' -~', blank: ' \\t', space: '\\t-\\r ' },
  punct: '!-\\/:-@\\[-`\\{-~',
};

const ESCAPE = String.raw`\\(?:Q[^]*?(?:\\E|$)|[pPx]\{[^}]*\}|[pP][A-Z]|x\w\w|u\w{4}|0[0-7]{1,3}|c[A-Z]|k<\w+>|[^]?)`;
const TOKEN = new RegExp(
  String.raw`${ESCAPE}|\[\^?\]?(?:\[:\^?\w+:\]|${ESCAPE}|[^\]])*\]|\(\?(?:P?<\w+>|<?[=!]|[a-zA-Z-]*[:)]|>)?|(?:[*+?]|\{\d+(?:,\d*)?\})[?+]?|[^]`,
  'gu',
);
const MEMBER = new RegExp(String.raw`\[:\^?\w+:\]|${ESCAPE}|&&|[^]`, 'gu');

type Dialect = 're2' | 'js';

export class Regex {
  /** The number of groups that capture. */
  readonly groups: number;
  /** Undefined if RE2 cannot match as Java does. A final `$` is left out, for `endsWithDollar` to tell of. */
  readonly re2: string | undefined;
  readonly endsWithDollar: boolean;
  /** Whether it has `^`, `\b` or the like. */
  readonly hasAssertion: boolean;
  /** Whether a match may have no characters. */
  readonly mayBeEmpty: boolean;
  private readonly tokens: readonly string[];
  private readonly flags: string;
  private fitsRe2 = true;

  constructor(private readonly pattern: string) {
    this.tokens = pattern.match(TOKEN) ?? [];
    this.flags = /^\(\?([a-zA-Z]+)\)/.exec(pattern)?.[1] ?? '';
    this.groups = this.tokens.filter((token) => /^\((\?P?<\w+>)?$/.test(token)).length;
    this.hasAssertion = this.tokens.some(isAssertion);
    this.endsWithDollar = this.tokens.at(-1) === '$' && !this.hasFlag('m');
    const re2 = this.tokens.slice(0, this.endsWithDollar ? -1 : undefined).map((token) => this.spelled(token, 're2'));
    this.re2 = this.fitsRe2 ? re2.join('') : undefined;
    const bare = this.tokens.map((token) => (isAssertion(token) ? '(?:)' : withoutFlags(token)));
    this.mayBeEmpty = this.compiled(bare).test('');
  }

  /** It is global, so that it finds every match. */
  toRegExp(): RegExp {
    return this.compiled(this.tokens.slice(this.flags ? 1 : 0));
  }

  private compiled(tokens: readonly string[]): RegExp {
    const source = tokens.map((token) => this.spelled(token, 'js')).join('');
    try {
      return new RegExp(source, this.flags.includes('i') ? 'giu' : 'gu');
    } catch (error) {
      throw new FiresteelError(
        `The pattern ${preview(this.pattern)} is not valid: ${messageOf(error).split(': ').at(-1)}.`,
      );
    }
  }

  private hasFlag(flag: string): boolean {
    return this.tokens.some((token) => /^\(\?[a-zA-Z]+[:)]$/.test(token) && token.includes(flag));
  }

  private refuse(what: string): never {
    throw new FiresteelError(`The pattern ${preview(this.pattern)} has ${what}, which is not supported.`);
  }

  private onlyInJs(source: string): string {
    this.fitsRe2 = false;
    return source;
  }

  private spelled(token: string, dialect: Dialect): string {
    const isJs = dialect === 'js';
    const atEnd = `(?=${FINAL_LINE_END}$)(?<!\\r(?=\\n))`;
    if (token === '.') return this.hasFlag('s') ? (isJs ? '[^]' : token) : `[^${LINE_ENDS}]`;
    if (token === '^') return isJs && this.hasFlag('m') ? `(?<=^|[${LINE_ENDS}])(?<!\\r(?=\\n))(?!$)` : token;
    if (token === '$') return this.onlyInJs(this.hasFlag('m') ? `(?=$|[${LINE_ENDS}])(?<!\\r(?=\\n))` : atEnd);
    if (token === '\\Z') return this.onlyInJs(atEnd);
    if (token === '\\A' || token === '\\z') return !isJs ? token : token === '\\A' ? '^' : '$';
    if (token === '\\R') return `(?:\\r\\n|[${CLASSES.v}])`;
    if (/^(\(\?<?[=!]|\\[1-9]|\\k<)/.test(token)) return this.onlyInJs(token);
    if (token === '(?>') this.refuse('an atomic group');
    if (/^([*+?]|\{.*\})\+$/.test(token)) this.refuse(`the possessive quantifier ${token}`);
    if (/^\(\?[a-zA-Z-]+[:)]$/.test(token)) {
      if (/[^(?:)imsu-]/.test(token)) this.refuse(`the flags ${token}`);
      if (isJs) this.refuse(`the flags ${token} after its start, in a pattern that DuckDB cannot run`);
      return token === '(?u)' ? '' : token.replace('u', '');
    }
    if (/^\(\?P?<\w/.test(token)) return isJs ? token.replace('?P', '?') : '(';
    if (token.startsWith('[') && token.length > 1) return this.classOf(token, dialect);
    if (token.startsWith('\\')) return this.escaped(token, dialect, false);
    return /^[\]{}]$/.test(token) ? `\\${token}` : token;
  }

  private classOf(token: string, dialect: Dialect): string {
    const open = token.startsWith('[^') ? '[^' : '[';
    const members: readonly string[] = token.slice(open.length, -1).match(MEMBER) ?? [];
    if (members.includes('&&')) this.refuse('an intersection of classes');
    // Java would read on to that bracket, where others end the class at the first.
    if (members.includes('[') && this.tokens.includes(']')) this.refuse('a class within a class');
    const isSet = (member = ''): boolean => /^(\\[dDwWsShvpP]|\[:)/.test(member);
    const spelled = members.map((member, at) => {
      const posix = /^\[:(\w+):\]$/.exec(member)?.[1];
      if (posix && Object.hasOwn(CLASSES, posix)) return CLASSES[posix];
      if (member.startsWith('\\')) return this.escaped(member, dialect, true);
      const isPlain = /^[[\]]$/.test(member) || (member === '-' && (isSet(members[at - 1]) || isSet(members[at + 1])));
      return isPlain ? `\\${member}` : member;
    });
    return `${open}${spelled.join('')}]`;
  }

  private escaped(token: string, dialect: Dialect, isInClass: boolean): string {
    const character = (code: number): string => `\\${dialect === 'js' ? 'u' : 'x'}{${code.toString(16)}}`;
    const plain = (text: string): string => [...text].map((each) => character(each.codePointAt(0) as number)).join('');
    const [letter, rest] = [token[1] ?? '', token.slice(2).replace(/[{}]/g, '')];
    const name = /[pP]/.test(letter) ? rest.replace(/^(Is|sc=|script=|gc=)/, '') : undefined;
    const key = (name ?? letter).toLowerCase();
    if (Object.hasOwn(CLASSES, key) && (name === undefined || (name === rest && name.length > 1))) {
      const isNegated = letter !== letter.toLowerCase();
      if (!isInClass) return `[${isNegated ? '^' : ''}${CLASSES[key]}]`;
      return !isNegated ? CLASSES[key] : letter === 'S' ? token : this.refuse(`${token} within a class`);
    }
    if (name !== undefined) {
      if (/^In/.test(name) && name !== 'Inherited') this.refuse(`the Unicode block ${token}`);
      if (/^(Alphabetic|Letter|Lowercase|Uppercase|Punctuation|White_Space)$/.test(name))
        return this.onlyInJs(`\\${letter}{${name}}`);
      return `\\${letter}{${dialect === 'js' && name.length > 2 && name !== 'Any' ? 'sc=' : ''}${name}}`;
    }
    if (letter === 'Q') return plain(token.slice(2).replace(/\\E$/, ''));
    if (letter === 'x' || letter === 'u') return character(parseInt(rest, 16));
    if (letter === '0') return character(parseInt(rest || '0', 8));
    if (letter === 'c') return character(rest.charCodeAt(0) ^ 64);
    if (letter === 'a' || letter === 'e') return character(letter === 'a' ? 7 : 27);
    if (/^[bBdDwWtnrf]$/.test(letter)) return token;
    return /^[a-zA-Z0-9]?$/.test(letter) ? this.refuse(token) : plain(token.slice(1));
  }
}

function isAssertion(token: string): boolean {
  return /^([$^]|\\[AbBzZ])$/.test(token);
}

function withoutFlags(token: string): string {
  return /^\(\?[a-zA-Z-]+[:)]$/.test(token) ? (token.endsWith(':') ? '(?:' : '') : token;
}

/** Plain text, or a group by its number or its name. */
type ReplacementPart = string | number | { name: string };

export function partsOfReplacement(replacement: string, groups: number): ReplacementPart[] {
  return [...replacement.matchAll(/\$(\d+)|\$\{(\w+)\}|\\([^])|[^]/gu)].flatMap(
    ([part, digits, name, plain]): ReplacementPart[] => {
      if (name) return [{ name }];
      if (!digits) return [plain ?? part];
      // As many digits count as still name a group.
      const length = [...digits].findLastIndex((_, at) => Number(digits.slice(0, at + 1)) <= groups) + 1;
      if (length > 0) return [Number(digits.slice(0, length)), digits.slice(length)];
      throw new FiresteelError(
        `The replacement ${preview(replacement)} has $${digits[0]}, but the pattern has no such group.`,
      );
    },
  );
}
