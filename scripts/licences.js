// The notices of the packages whose code is inside the bundles.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** `results` are what rolldown's builds returned. */
export function licencesOf(results) {
  const modules = results.flatMap(({ output }) => output.flatMap(({ moduleIds = [] }) => moduleIds));
  const folders = new Set(modules.flatMap((id) => /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(id) ?? []));
  return [...folders].sort().map(licenceOf).join('\n');
}

/** A package with no file for it has it at the end of its README. */
function licenceOf(folder) {
  const read = (pattern) => {
    const file = readdirSync(folder).find((name) => pattern.test(name));
    return file && readFileSync(join(folder, file), 'utf8');
  };
  const { name } = JSON.parse(read(/^package\.json$/));
  const text = read(/^licen[cs]e/i) ?? /^#+ Licen[cs]e[^]*/im.exec(read(/^readme/i) ?? '')?.[0];
  if (text === undefined) throw new Error(`${name} is bundled, but has no licence to ship with it.`);
  return `${name}\n\n${text}`;
}
