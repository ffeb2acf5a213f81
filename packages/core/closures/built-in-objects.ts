/** Built-in objects that hide their state, but show enough of it for an equal one to be constructed. */
import { isDeepStrictEqual } from 'node:util';
import { urlOfFunction } from './inspector.js';
import { follow } from './modules.js';

export interface Construction {
  /** The path of the constructor from the global object. */
  readonly type: readonly string[];
  readonly args: readonly unknown[];
  readonly isMutable: boolean;
}

interface Formatter {
  resolvedOptions(): Record<string, unknown> & { locale: string };
  format?(value: number): string;
}

const SAMPLE_NUMBERS = [0, -1.5, 0.000_123_4, 1_234_567.891];
/** With one digit and with two in each field, before noon and after. */
const SAMPLE_TIMES = [
  Date.UTC(2001, 1, 3, 4, 5, 6, 7),
  Date.UTC(2024, 10, 25, 18, 45, 56, 789),
  Date.UTC(2010, 6, 1, 0, 0),
];

const WIDTHS = ['numeric', '2-digit'];
const NAMES = ['short', 'long', 'narrow'];
const DATE_FIELDS = {
  year: WIDTHS,
  month: [...WIDTHS, ...NAMES],
  day: WIDTHS,
  hour: WIDTHS,
  minute: WIDTHS,
  second: WIDTHS,
  weekday: NAMES,
  era: [...NAMES, undefined],
};

const constructions = new WeakMap<object, Construction>();

/** Undefined for any other object, and for a formatter whose options do not give the same formatter again. */
export function constructionOf(value: object): Construction | undefined {
  const prototype = Object.getPrototypeOf(value) as object | null;
  const tag: unknown = prototype && Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value;
  if (typeof tag !== 'string' || !/^(Intl\.\w+|Text(En|De)coder|URLSearchParams|Headers)$/.test(tag)) return undefined;
  if (!/^(node:|$)/.test(urlOfFunction(prototype?.constructor))) return undefined;
  const type = tag.split('.');
  switch (tag) {
    case 'TextEncoder':
      return { type, args: [], isMutable: false };
    case 'TextDecoder': {
      const { encoding, fatal, ignoreBOM } = value as InstanceType<typeof TextDecoder>;
      return { type, args: [encoding, { fatal, ignoreBOM }], isMutable: true };
    }
    case 'URLSearchParams':
    case 'Headers':
      return { type, args: [[...(value as URLSearchParams)]], isMutable: true };
    case 'Intl.Locale':
      return { type, args: [(value as Intl.Locale).toString()], isMutable: false };
    default: {
      const construction = constructions.get(value) ?? formatterConstruction(type, value as Formatter);
      if (construction) constructions.set(value, construction);
      return construction;
    }
  }
}

function formatterConstruction(type: string[], formatter: Formatter): Construction | undefined {
  const Type = follow(globalThis, type) as new (locale: string, options: object) => Formatter;
  const samples = type[1] === 'DateTimeFormat' ? SAMPLE_TIMES : type[1] === 'NumberFormat' ? SAMPLE_NUMBERS : [];
  const behaviourOf = (each: Formatter): unknown => [
    { ...each.resolvedOptions() },
    samples.map((sample) => each.format?.(sample)),
  ];
  const wanted = behaviourOf(formatter);
  const { locale, ...resolved } = formatter.resolvedOptions();
  for (const options of variantsOf(resolved, type[1] === 'DateTimeFormat')) {
    if (isDeepStrictEqual(behaviourOf(new Type(locale, options)), wanted))
      return { type, args: [locale, options], isMutable: false };
  }
  return undefined;
}

/** A date formatter reports the widths of the pattern that it chose, which need not be those that choose it. */
function* variantsOf(options: Record<string, unknown>, isDate: boolean): Generator<Record<string, unknown>> {
  yield options;
  if (!isDate) return;
  // `hour12` overrules `hourCycle`, and stands for a different cycle in different releases.
  const variants = [
    { ...options, hour12: undefined },
    { ...options, hour12: undefined, hourCycle: undefined },
  ] as Record<string, unknown>[];
  yield* variants;
  for (const [field, widths] of Object.entries(DATE_FIELDS)) {
    const others = field in options ? widths.filter((width) => width !== options[field]) : [];
    const more = variants.flatMap((variant) => others.map((width) => ({ ...variant, [field]: width })));
    yield* more;
    variants.push(...more);
  }
}
