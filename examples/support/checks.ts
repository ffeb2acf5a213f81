/** Mistakes on a command line that are better found before any work is done. */
import { existsSync } from 'node:fs';
import { fail } from './command-line.js';

/** An option that has no effect would leave its user trusting a result that is not the one asked for. */
export function refuseOptions<Options extends object>(
  options: Options,
  names: (keyof Options & string)[],
  reason: string,
): void {
  const given = names.find((name) => options[name] !== undefined);
  if (given !== undefined) fail(`--${given} ${reason}. Leave it out.`);
}

export function requireNewFolder(name: string, path: string | undefined): void {
  if (path !== undefined && existsSync(path)) fail(`${path} already exists. Delete it, or give ${name} a new folder.`);
}
