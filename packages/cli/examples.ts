import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { FiresteelError } from '../core/errors.js';
import { PACKAGE_ROOT } from '../core/installation.js';

const FOLDER = join(PACKAGE_ROOT, 'examples');

function names(): string[] {
  return readdirSync(FOLDER)
    .filter((file) => file.endsWith('.ts'))
    .map((file) => basename(file, '.ts'))
    .sort();
}

/** Each example's name, and the first line of its opening comment. */
export function listExamples(): string {
  const summary = (name: string): string =>
    /\/\*\*[\s*]*(.*?)(?: \*\/)?$/m.exec(readFileSync(exampleFile(name), 'utf8'))?.[1] ?? '';
  return names()
    .map((name) => `  ${name.padEnd(12)}${summary(name)}\n`)
    .join('');
}

export function exampleFile(name: string): string {
  if (names().includes(name)) return join(FOLDER, `${name}.ts`);
  throw new FiresteelError(`There is no example named ${name}. There are: ${names().join(', ')}.`);
}
