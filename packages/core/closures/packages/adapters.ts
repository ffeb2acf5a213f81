/**
 * Popular packages whose set-up is read from the package itself, on the driver, and applied in each task thread. That
 * repeats none of the program's calls, and holds wherever and however the program made them.
 */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { getOrCreate } from '../../collections.js';
import { analyse, sourceOf } from '../analysis.js';
import { urlOfFunction, visibleVariables, type AnyFunction } from '../inspector.js';
import { fileOf, packageFolderOf } from '../locations.js';
import { isObjectLike } from '../modules.js';
import { exportsOf, loadedFilesOf } from './loaded.js';

/** Any object of a package that we have no types for. */
export type Foreign = { [member: string]: Foreign } & ((...args: unknown[]) => Foreign);

export interface Part<State = never> {
  readonly name: string;
  /** A setting replaces the one before. Anything else only adds to the package. */
  readonly isSetting: boolean;
  /** Whether it adds its functions to the target, which on an executor therefore cannot supply them. */
  readonly addsFunctions?: boolean;
  read(target: Foreign, folder: string): State;
  /** It travels to executors, so it names nothing outside itself. */
  readonly apply: (target: Foreign, state: State) => void;
}

export interface Adapter {
  /** The files that hold the state, from the package's folder, and the export in them that leads to it. */
  readonly files?: RegExp;
  readonly export?: string;
  readonly parts?: readonly Part<unknown>[];
  /** The objects, as paths from that export, to which programs and plugins add functions. */
  readonly extensible?: readonly (readonly string[])[];
  /** The calls whose effect the parts do not see. */
  readonly unseen?: RegExp;
}

function part<State>(
  name: string,
  isSetting: boolean,
  read: Part<State>['read'],
  apply: Part<State>['apply'],
): Part<unknown> {
  return { name, isSetting, read, apply } as Part<unknown>;
}

const picked = (owner: Foreign, keys: string): object =>
  Object.fromEntries(keys.split(' ').map((key) => [key, owner[key]]));

const settingsIn = (keys: string): Part<unknown> =>
  part(
    'settings',
    true,
    (target) => picked(target, keys),
    (target, settings) => void Object.assign(target, settings),
  );

/** dayjs marks a plugin that it has installed. Each wraps the methods that it finds, which shows their order. */
function installedPlugins(dayjs: Foreign, folder: string): [plugin: Foreign, option: unknown][] {
  const byFile = new Map(
    loadedFilesOf(folder).map((file) => [file.file, exportsOf(file) as Foreign | undefined] as const),
  );
  const installed = new Map(
    [...byFile].flatMap(([file, exports]) => {
      const plugin = exports?.default ?? exports;
      return plugin?.$i ? [[file, plugin] as const] : [];
    }),
  );
  const options = new Map<string, unknown>();
  const wrapped = new Map<string, Set<string>>([...installed.keys()].map((file) => [file, new Set()]));
  const methods = new Set<unknown>(
    [dayjs, dayjs.prototype as object].flatMap((owner) => Object.values(owner) as unknown[]),
  );
  for (const method of methods) {
    const file = fileOf(urlOfFunction(method));
    const plugin = installed.get(file);
    if (!plugin) continue;
    const variables = visibleVariables(method);
    const [option] = analyse(plugin).parameters;
    if (/relativeTime/.test(file) && option !== undefined) options.set(file, variables[option]);
    for (const value of Object.values(variables)) {
      const earlier = fileOf(urlOfFunction(value));
      if (!installed.has(earlier)) continue;
      methods.add(value);
      if (earlier !== file) wrapped.get(file)?.add(earlier);
    }
  }
  const ordered = new Set<string>();
  const place = (file: string): void => {
    const earlier = wrapped.get(file);
    wrapped.delete(file);
    earlier?.forEach(place);
    if (earlier) ordered.add(file);
  };
  [...installed.keys()].forEach(place);
  return [...ordered].map((file) => [
    installed.get(file) as Foreign,
    /customParseFormat/.test(file) ? twoDigitYears(dayjs) : options.get(file),
  ]);
}

/** What customParseFormat makes of each two-digit year, which its one option can change. */
function twoDigitYears(dayjs: Foreign): { years: number[] } {
  return { years: Array.from({ length: 100 }, (_, year) => Number(dayjs(String(year).padStart(2, '0'), 'YY').year())) };
}

const pluginsByMethods = new WeakMap<object, { methods: unknown[]; plugins: [Foreign, unknown][] }>();

const DAYJS: Adapter = {
  files: /^(dayjs\.min\.js|esm\/index\.js)$/,
  export: 'default',
  extensible: [[], ['prototype']],
  parts: [
    part(
      'plugins',
      false,
      (dayjs, folder) => {
        const methods = [dayjs, dayjs.prototype as object].flatMap((owner) => Object.values(owner) as unknown[]);
        let known = pluginsByMethods.get(dayjs);
        if (
          known?.methods.length !== methods.length ||
          known.methods.some((method, index) => method !== methods[index])
        )
          pluginsByMethods.set(dayjs, (known = { methods, plugins: installedPlugins(dayjs, folder) }));
        return known.plugins;
      },
      (dayjs, plugins) => {
        for (const [plugin, option] of plugins) {
          const { years } = (option ?? {}) as { years?: number[] };
          dayjs.extend(plugin, years ? { parseTwoDigitYear: (text: string) => years[Number(text)] } : option);
        }
      },
    ),
    part(
      'locales',
      false,
      (dayjs) => Object.entries(dayjs.Ls).map(([name, locale]) => [name, { ...locale }] as const),
      (dayjs, locales) =>
        locales.forEach(([name, locale]) => Object.assign((dayjs.Ls[name] ??= {} as Foreign), locale)),
    ),
    part(
      'settings',
      true,
      // The plugin keeps its default zone to itself, but puts it in each value that it makes.
      (dayjs) => ({ locale: dayjs.locale(), zone: dayjs.tz && dayjs.utc ? dayjs.tz(0).$x.$timezone : undefined }),
      (dayjs, { locale, zone }) => void (dayjs.locale(locale), dayjs.tz?.setDefault(zone)),
    ),
  ],
};

const MOMENT: Adapter = {
  files: /^(moment\.js|(dist|min)\/moment[\w.-]*\.js)$/,
  export: 'default',
  extensible: [[], ['fn'], ['duration', 'fn']],
  parts: [
    part(
      'locales',
      false,
      // moment loads its own locales when they are first named, so only what differs from those has to travel.
      (moment, folder) =>
        (moment.locales() as unknown as string[]).flatMap((name) => {
          const { _config: config } = moment.localeData(name);
          const isStock = name === 'en' || existsSync(join(folder, 'locale', `${name}.js`));
          let base = moment.localeData(isStock ? name : (config.parentLocale ?? 'en'));
          while (isStock && isObjectLike(base.parentLocale)) base = base.parentLocale;
          const changed = Object.entries(config).filter(([key, value]) => !isDeepStrictEqual(value, base._config[key]));
          return isStock && changed.length === 0 ? [] : [[name, isStock, Object.fromEntries(changed)] as const];
        }),
      (moment, locales) => {
        const current = moment.locale();
        for (const [name, isStock, config] of locales) {
          const isNew = !isStock && !(moment.locales() as unknown as string[]).includes(name);
          moment[isNew ? 'defineLocale' : 'updateLocale'](name, config);
        }
        moment.locale(current);
      },
    ),
    part(
      'settings',
      true,
      (moment) => ({
        locale: moment.locale(),
        zone: moment.defaultZone?.name,
        members: picked(moment, 'defaultFormat defaultFormatUtc suppressDeprecationWarnings'),
        rounding: moment.relativeTimeRounding(),
        thresholds: ['s', 'ss', 'm', 'h', 'd', 'w', 'M'].map((unit) => [unit, moment.relativeTimeThreshold(unit)]),
      }),
      (moment, { locale, zone, members, rounding, thresholds }) => {
        Object.assign(moment, members).locale(locale);
        moment.tz?.setDefault(zone);
        moment.relativeTimeRounding(rounding);
        for (const [unit, limit] of thresholds) moment.relativeTimeThreshold(unit, limit);
      },
    ),
  ],
};

/** lodash's main file ends by adding `_`. Its ES modules have no such mark, and their own functions are told by file. */
function mixinNames(lodash: Foreign): string[] {
  const names = Object.keys(lodash).filter((name) => typeof lodash[name] === 'function');
  return names.includes('_')
    ? names.slice(names.indexOf('_') + 1)
    : names.filter((name) => !/lodash/.test(urlOfFunction(lodash[name])));
}

const closures = new WeakMap<object, Record<string, unknown>>();

/** For variables that are never assigned again. */
function closureOf(fn: Foreign | undefined): Record<string, unknown> {
  return fn ? getOrCreate(closures, fn, () => visibleVariables(fn)) : {};
}

const LODASH: Adapter = {
  files: /^lodash(\.min|\.default)?\.js$/,
  export: 'default',
  parts: [
    {
      ...part(
        'mixins',
        false,
        (lodash) =>
          mixinNames(lodash).map(
            (name) => [name, lodash[name], closureOf((lodash.prototype as Foreign)[name]).chain !== false] as const,
          ),
        (lodash, mixins) => mixins.forEach(([name, mixin, chain]) => lodash.mixin({ [name]: mixin }, { chain })),
      ),
      addsFunctions: true,
    },
  ],
};

const PG_TYPES: Adapter = {
  files: /^index\.js$/,
  parts: [
    part(
      'type parsers',
      true,
      (types, folder) =>
        (['text', 'binary'] as const).flatMap((format) => {
          const file = loadedFilesOf(folder).find((each) => each.file.endsWith(`${format}Parsers.js`));
          const stock = new Map<string, string>();
          if (file)
            (exportsOf(file) as Foreign).init((oid: number, parse: AnyFunction) =>
              stock.set(String(oid), sourceOf(parse)),
            );
          const parsers = (closureOf(types.getTypeParser).typeParsers as Foreign)[format];
          return Object.entries(parsers)
            .filter(([oid, parse]) => stock.get(oid) !== sourceOf(parse))
            .map(([oid, parse]) => [oid, format, parse]);
        }),
      (types, parsers) => parsers.forEach((parser) => types.setTypeParser(...parser)),
    ),
  ],
};

const decimal = (keys: string): Adapter => ({
  files: /^(decimal|big)(\.min)?\.m?js$/,
  export: 'default',
  extensible: [['prototype']],
  parts: [settingsIn(keys)],
});

const ADAPTERS: Readonly<Record<string, Adapter>> = {
  dayjs: DAYJS,
  moment: MOMENT,
  'moment-timezone': { unseen: /^(add|link|load)$/ },
  lodash: LODASH,
  'lodash-es': LODASH,
  pg: {},
  'pg-types': PG_TYPES,
  'decimal.js': decimal('precision rounding toExpNeg toExpPos minE maxE modulo crypto'),
  'big.js': decimal('DP RM NE PE strict'),
  'bignumber.js': {
    files: /^(dist\/)?bignumber\.[cm]?js$/,
    export: 'default',
    parts: [
      part(
        'settings',
        true,
        (type) => type.config(),
        (type, settings) => void type.config(settings),
      ),
    ],
  },
  luxon: {
    files: /^(build\/\w+|src)\/luxon\.m?js$/,
    export: 'Settings',
    parts: [
      part(
        'settings',
        true,
        (settings) => ({
          ...picked(settings, 'now defaultLocale defaultNumberingSystem defaultOutputCalendar defaultWeekSettings'),
          ...picked(settings, 'twoDigitCutoffYear throwOnInvalid'),
          defaultZone: String(settings.defaultZone.type) === 'system' ? 'system' : settings.defaultZone,
        }),
        (settings, values) => void Object.assign(settings, values),
      ),
    ],
  },
  'date-fns': {
    files: /^(esm\/)?_lib\/defaultOptions(\/index)?\.[cm]?js$/,
    parts: [
      part(
        'default options',
        true,
        (module) => ({ ...module.getDefaultOptions() }),
        (module, options) => void module.setDefaultOptions(options),
      ),
    ],
  },
};

export function adapterOf(packageName: string): Adapter | undefined {
  return Object.hasOwn(ADAPTERS, packageName) ? ADAPTERS[packageName] : undefined;
}

/** The functions of `owner` that were written outside the package in `folder`, each with the package that it is from. */
export function addedFunctions(owner: object, folder: string): [key: string, from: string | undefined][] {
  return Object.entries(Object.getOwnPropertyDescriptors(owner)).flatMap(([key, { value }]) => {
    const url = urlOfFunction(value);
    const from = packageFolderOf(fileOf(url));
    return url === '' || from === folder ? [] : [[key, from]];
  });
}
