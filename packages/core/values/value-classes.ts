/**
 * Packages' value classes whose fields do not tell their value: they hold caches, or spell a number in digits and an
 * exponent. Each is known by the methods of its prototype, so this names no package and loads none.
 */
import { getOrCreate } from '../collections.js';

export interface ValueClass {
  readonly name: string;
  /** Plain data that is equal for equal values, and that orders them unless there is a `compare`. */
  key(value: object): unknown;
  compare?(a: object, b: object): number;
  /** For a class whose fields cannot be copied: what stands for a value in records and files, as JSON. */
  readonly stored?: { write(value: object): unknown; read(prototype: object, json: never): object };
}

/** Any object of a package that we have no types for. */
type Foreign = { readonly [member: string]: Foreign } & ((...args: unknown[]) => Foreign);

const foreign = (value: object): Foreign => value as Foreign;

const constructors = new WeakMap<object, object>();

/** Notes the class of a prototype that may not point back to it. The first that is noted stays. */
export function noteConstructor(type: { prototype: object }): void {
  if (!constructors.has(type.prototype)) constructors.set(type.prototype, type);
}

const typeOf = (prototype: object): Foreign => foreign(constructors.get(prototype) ?? prototype.constructor);

const BIG_NUMBER: ValueClass = {
  name: 'Decimal',
  key: (value) => String(foreign(value).toExponential()).replace(/^-(?=0e)/, ''),
  compare(a, b) {
    const isNaN = (value: object): number => Number(foreign(value).isNaN?.() ?? false);
    if (isNaN(a) || isNaN(b)) return isNaN(a) - isNaN(b);
    return Number('cmp' in a ? foreign(a).cmp(b) : foreign(a).comparedTo(b));
  },
};

const decimalClones = new WeakMap<object, Map<string, object>>();

/** decimal.js and big.js. Each value holds its constructor, which may be a clone with settings of its own. */
const DECIMAL: ValueClass = {
  ...BIG_NUMBER,
  stored: {
    write(value) {
      // The sign of a zero is not in its text.
      const text = String(foreign(value).toExponential()).replace(/^-?/, Number(foreign(value).s) < 0 ? '-' : '');
      if (value.constructor === typeOf(Object.getPrototypeOf(value) as object)) return [text];
      const settings = Object.entries(value.constructor).filter(([, setting]) =>
        /^(number|boolean)$/.test(typeof setting),
      );
      return [text, Object.fromEntries(settings)];
    },
    read(prototype, [text, settings]: [string, object?]) {
      const type = typeOf(prototype);
      if (!settings) return Reflect.construct(type, [text]) as object;
      const clones = getOrCreate(decimalClones, type, () => new Map<string, object>());
      const clone = getOrCreate(clones, JSON.stringify(settings), () =>
        Object.assign(type.clone?.() ?? type(), settings),
      );
      return Reflect.construct(foreign(clone), [text]) as object;
    },
  },
};

const DAYJS: ValueClass = { name: 'Dayjs', key: (value) => Number(value) };

const MOMENT: ValueClass = {
  name: 'Moment',
  key: (value) => Number(value),
  stored: {
    write(value) {
      const { _d, _isUTC, _offset, _z } = foreign(value);
      return [Number(_d), _isUTC, _offset, _z?.name, foreign(value).locale()];
    },
    read(prototype, [time, _isUTC, _offset, zone, locale]: [number | null, ...unknown[]]) {
      // A null zone keeps moment-timezone from applying its default.
      const fields = { _d: new Date(time ?? NaN), _isUTC, _offset: _offset ?? undefined, _z: null };
      const moment = foreign(Reflect.construct(typeOf(prototype), [{ ...fields, _isAMomentObject: true }]) as object);
      return (zone ? moment.tz(zone) : moment).locale(locale);
    },
  },
};

/** luxon's classes share their way of being invalid, and their locale. */
function luxonStored(
  write: (value: Foreign) => unknown[],
  read: (type: Foreign, options: object, ...fields: never[]) => object,
): NonNullable<ValueClass['stored']> {
  return {
    write(value) {
      const { isValid, invalidReason, invalidExplanation, loc } = foreign(value);
      if (!isValid) return { invalid: [invalidReason, invalidExplanation] };
      const { locale, numberingSystem, outputCalendar, weekSettings } = loc ?? {};
      return { options: { locale, numberingSystem, outputCalendar, weekSettings }, fields: write(foreign(value)) };
    },
    read: (prototype, { invalid, options, fields }: { invalid?: unknown[]; options: object; fields: never[] }) =>
      invalid ? typeOf(prototype).invalid(...invalid) : read(typeOf(prototype), options, ...fields),
  };
}

const STORED_DATE_TIME = luxonStored(
  (time) => [time.toMillis(), String(time.zone.type) === 'system' ? 'system' : time.zone.name],
  (type, options, millis, zone) => type.fromMillis(millis, { ...options, zone }),
);

const LUXON_DATE_TIME: ValueClass = {
  name: 'DateTime',
  key: (value) => [Number(value), foreign(value).zoneName],
  stored: STORED_DATE_TIME,
};

const LUXON_DURATION: ValueClass = {
  name: 'Duration',
  key: (value) => [Number(value), foreign(value).toObject()],
  stored: luxonStored(
    (duration) => [duration.toObject(), duration.conversionAccuracy],
    (type, options, units, conversionAccuracy) => type.fromObject(units, { ...options, conversionAccuracy }),
  ),
};

const LUXON_INTERVAL: ValueClass = {
  name: 'Interval',
  key: (value) => [foreign(value).start, foreign(value).end],
  stored: luxonStored(
    ({ start, end }) => [start, end].map((time) => STORED_DATE_TIME.write(time)),
    (type, _, ...ends) => {
      const dateTime = Object.getPrototypeOf(type.fromISO('2000/2001').start) as object;
      return type.fromDateTimes(...ends.map((json) => STORED_DATE_TIME.read(dateTime, json)));
    },
  ),
};

/** Temporal's classes, native or from a polyfill. Their text is exact. */
function temporal(name: string, type: Foreign): ValueClass {
  const textOf = (value: object): string => String(foreign(value).toString());
  // Durations of months have no order but their text's.
  const hasOrder = 'compare' in type && name !== 'Temporal.Duration';
  return {
    name,
    key: textOf,
    compare: hasOrder ? (a, b) => Number(type.compare(a, b)) : undefined,
    stored: { write: textOf, read: (prototype, text) => typeOf(prototype).from(text) },
  };
}

function recognise(prototype: object): ValueClass | null {
  const has = (...methods: string[]): boolean => methods.every((method) => Object.hasOwn(prototype, method));
  if (has('toExponential', 'times', 'sqrt', 'cmp') && (has('naturalLogarithm') || !has('constructor'))) return DECIMAL;
  if (has('toExponential', 'multipliedBy', 'comparedTo')) return BIG_NUMBER;
  if (has('$utils', '$locale', 'startOf')) return DAYJS;
  if (has('creationData', 'parsingFlags', 'startOf')) return MOMENT;
  if (has('toISOWeekDate', 'setZone', 'reconfigure')) return LUXON_DATE_TIME;
  if (has('shiftTo', 'mapUnits', 'reconfigure')) return LUXON_DURATION;
  if (has('abutsStart', 'mapEndpoints', 'engulfs')) return LUXON_INTERVAL;
  const tag: unknown = Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value;
  return typeof tag === 'string' && tag.startsWith('Temporal.') ? temporal(tag, typeOf(prototype)) : null;
}

const recognised = new WeakMap<object, ValueClass | null>();

/** The value class that instances with this prototype belong to, if any. */
export function valueClassOf(prototype: object | null): ValueClass | undefined {
  if (prototype === null || prototype === Object.prototype) return undefined;
  return getOrCreate(recognised, prototype, () => recognise(prototype)) ?? undefined;
}
