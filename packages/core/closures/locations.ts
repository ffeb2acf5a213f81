/** Whose code a script is: Node's, Firesteel's, an npm package's or the user's. */
import { isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { BoundedCache, getOrCreate } from '../collections.js';
import { isOwnCode, PACKAGE_ROOT } from '../installation.js';

const paths = new BoundedCache<string, string>(20_000);

/** Scripts are named by a path or by a URL, depending on who loaded them. */
export function fileOf(url: string): string {
  return url.startsWith('file:') ? getOrCreate(paths, url, () => fileURLToPath(url)) : url;
}

export function urlOf(name: string): string {
  return isAbsolute(name) ? pathToFileURL(name).href : name;
}

/** The folder of the npm package that holds `file`. Firesteel's examples count as the user's own code. */
export function packageFolderOf(file: string): string | undefined {
  if (!file.includes('node_modules')) return undefined;
  const folder = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/.][^\\/]*(?=[\\/])/.exec(file)?.[0];
  return folder === PACKAGE_ROOT ? undefined : folder;
}

/** The name by which the package in `folder` is imported. */
export function packageNameOf(folder: string): string {
  return folder.replace(/^.*[\\/]node_modules[\\/]/, '').replace('\\', '/');
}

/** Code that was compiled from a string has no name, and so is nobody's. */
export function isUsersCode(url: string): boolean {
  return url !== '' && !/^(node|firesteel|wasm):/.test(url) && !isOwnCode(url) && !packageFolderOf(fileOf(url));
}
