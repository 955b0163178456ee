import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const packageRoot: string = fileURLToPath(new URL('../..', import.meta.url));

/** A file shipped with the package. Read-only: work files go under `cachePath`. */
export function packagePath(...parts: string[]): string {
  return join(packageRoot, ...parts);
}

/** Turns a leading `~/` into the home folder, as a shell would. Any other path stays as it is. */
export function expandHome(path: string): string {
  return path === '~' || path.startsWith('~/') ? homedir() + path.slice(1) : path;
}

/** A place in the user's cache, which may be deleted at any time between runs. */
export function cachePath(...parts: string[]): string {
  const root =
    process.env.SUPERGLUE_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'superglue');
  return resolve(expandHome(root), ...parts);
}
