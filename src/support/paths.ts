import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const packageRoot: string = fileURLToPath(new URL('../..', import.meta.url));

/** A file shipped with the package. Read-only: work files go under `cachePath`. */
export function packagePath(...parts: string[]): string {
  return join(packageRoot, ...parts);
}

/** A place in the user's cache, which may be deleted at any time between runs. */
export function cachePath(...parts: string[]): string {
  const root =
    process.env.SUPERGLUE_CACHE || join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'superglue');
  return join(root, ...parts);
}
