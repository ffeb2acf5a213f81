/** What may be run again on executors: only code that acts on nothing outside the process and always gives the same. */
import type { AnyNode } from 'acorn';
import { getOrCreate } from '../collections.js';
import type { Position } from './inspector.js';
import { packageNameOf } from './locations.js';
import { loadedClosureOf, loadedFilesOf, readText } from './packages/loaded.js';
import { originOf, type Origin } from './program/origins.js';
import type { ParsedScript } from './program/parsed-script.js';
import { staticKey } from './syntax.js';

/** The message says why, as a clause. */
export class NotRepeatable extends Error {
  constructor(
    message: string,
    readonly position?: Position,
  ) {
    super(message);
  }
}

/** Packages whose values are better made again than copied: they are closures over the package's own state. */
export const MADE_AGAIN: RegExp =
  /^(zod|valibot|yup|joi|@hapi\/joi|superstruct|ajv(-[\w-]+)?|(@sinclair\/)?typebox|arktype|@ark\/\w+|io-ts|runtypes|pino|decimal\.js|big\.js|bignumber\.js)$/;

/** Their code mentions files, the network or randomness, but not for making a value. */
const HARMLESS =
  /^(lodash(-es)?|handlebars|mustache|markdown-it|marked|dayjs|moment(-timezone)?|luxon|date-fns|mathjs|lru-cache|validator)$/;
const UNREPEATABLE_MEMBER = /^(random|sample|sampleSize|shuffle|uniqueId|now|local|destination|transport|multistream)$/;

const REACHES_OUT =
  /(?:require\(|from\s*|import\s*\(?)\s*['"](?:node:)?(?:fs|net|https?|http2|tls|dgram|dns|child_process|worker_threads|cluster|os|crypto|sqlite|inspector|vm|module)\b|\bfetch\(|XMLHttpRequest|WebSocket|getBuiltinModule|process\.(?:binding|dlopen|kill|std(?:out|err))|console\.log|Math\.random|getRandomValues|randomUUID|Date\.now|new Date\(\)/;

const PURE_GLOBALS = new Set(
  `undefined NaN Infinity Object Array String Number BigInt Boolean Symbol Date RegExp Map Set WeakMap WeakSet Math JSON
   Reflect Proxy Intl Error TypeError RangeError URL URLSearchParams Headers TextEncoder TextDecoder Buffer ArrayBuffer
   DataView Uint8Array Uint16Array Uint32Array Int8Array Int16Array Int32Array Float32Array Float64Array Blob parseInt
   parseFloat isNaN isFinite encodeURIComponent decodeURIComponent atob btoa structuredClone`.split(/\s+/),
);
const PURE_BUILT_IN =
  /^(util|url|path|buffer|querystring|string_decoder)\b|^crypto\.create(Secret|Public|Private)Key|^process\.env/;

/** Throws `NotRepeatable` unless evaluating what `origin` names, as it is used at `site`, may be repeated. */
export function checkRepeatable(
  origin: Origin,
  site?: { readonly script: ParsedScript; readonly node: AnyNode },
): void {
  if (origin.kind !== 'global' && origin.kind !== 'module') return;
  const path = origin.path.filter((key) => key !== 'default');
  let user = site && site.script.parentOf(site.node);
  for (; site && user?.type === 'MemberExpression'; user = site.script.parentOf(user)) path.push(staticKey(user) ?? '');
  // Compilers write a call of an import as `(0, module.name)(...)`.
  if (site && user?.type === 'SequenceExpression') user = site.script.parentOf(user);
  const args = user?.type === 'CallExpression' || user?.type === 'NewExpression' ? user.arguments : undefined;
  const refuse = (name: string, why: string): never => {
    throw new NotRepeatable(`it uses ${name}, which ${why}`, site?.script.positionOf(site.node));
  };
  const ACTS = 'may act outside the process';
  const VARIES = 'would not give the same again';
  if (origin.kind === 'global' || origin.module.kind === 'builtin') {
    const root = origin.kind === 'global' ? origin.name : origin.module.kind === 'builtin' ? origin.module.name : '';
    const name = [root, ...path].join('.');
    if (/^(Math\.random|Date\.now)$/.test(name) || (name === 'Date' && args?.length === 0)) refuse(name, VARIES);
    if (!PURE_GLOBALS.has(root) && !PURE_BUILT_IN.test(name)) refuse(name, ACTS);
  } else if (origin.module.kind === 'package') {
    const name = packageNameOf(origin.module.folder);
    if (!MADE_AGAIN.test(name) && !HARMLESS.test(name) && !isSelfContained(origin.module.folder)) refuse(name, ACTS);
    if (path.some((key) => UNREPEATABLE_MEMBER.test(key)))
      refuse([name, ...path].join('.'), name === 'pino' ? ACTS : VARIES);
    if (/^(dayjs|moment)/.test(name) && args?.length === 0) refuse(`${name}()`, VARIES);
    if (name === 'pino' && site && args?.some((argument) => !isConsoleOptions(site.script, argument)))
      refuse('pino with a destination', ACTS);
  }
}

/** pino opens a file or starts a thread as soon as it is given a destination or a transport. */
function isConsoleOptions(script: ParsedScript, argument: AnyNode): boolean {
  const origin = originOf(script, argument);
  if (origin.kind !== 'value' || origin.node.type !== 'ObjectExpression') return false;
  return origin.node.properties.every(
    (property) => property.type === 'Property' && staticKey(property) !== 'transport',
  );
}

const selfContained = new Map<string, boolean>();

/** Whether no loaded code of the package, or of those that it depends on, has the means to reach out or to vary. */
function isSelfContained(folder: string): boolean {
  return getOrCreate(selfContained, folder, () =>
    [...loadedClosureOf(folder)]
      .flatMap(loadedFilesOf)
      .every((file) => !file.file.endsWith('.node') && !REACHES_OUT.test(readText(file.file))),
  );
}
