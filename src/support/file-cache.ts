/** Files in the user's cache, named by the SHA-256 of their content. */
import { createHash } from 'node:crypto';
import { constants, copyFileSync, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { draftPath, inCache } from './draft.js';
import { describeSystemError, UserError } from './errors.js';
import { sha256OfFile } from './hash.js';
import { cachePath } from './paths.js';

export interface CachedFile {
  sha256: string;
  path: string;
}

/** The hash may come from a database or a queue, so it is checked before it becomes a path. */
function pathOf(sha256: string): string | undefined {
  return /^[\da-f]{64}$/.test(sha256) ? cachePath('files', sha256) : undefined;
}

/** Renames a finished draft to its place, over whatever damaged thing is there. */
function putInPlace(draft: string, path: string): void {
  inCache(() => {
    mkdirSync(dirname(path), { recursive: true });
    if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) rmSync(path, { recursive: true });
    renameSync(draft, path);
  });
}

/** Undefined if the file is absent, cannot be read, or has changed. */
export async function findCachedFile(sha256: string): Promise<CachedFile | undefined> {
  const path = pathOf(sha256);
  if (!path) return undefined;
  return (await sha256OfFile(path).catch(() => undefined)) === sha256 ? { sha256, path } : undefined;
}

/** The file appears whole or not at all. Undefined if the parts do not have that hash. */
export function cacheFile(sha256: string, parts: Iterable<Uint8Array>): CachedFile | undefined {
  const path = pathOf(sha256);
  if (!path) return undefined;
  const draft = draftPath();
  const hash = createHash('sha256');
  try {
    inCache(() => writeFileSync(draft, ''));
    for (const part of parts) {
      hash.update(part);
      inCache(() => writeFileSync(draft, part, { flag: 'a' }));
    }
    if (hash.digest('hex') !== sha256) return undefined;
    putInPlace(draft, path);
    return { sha256, path };
  } finally {
    rmSync(draft, { force: true });
  }
}

/** A checked copy of a user's file, which stays as it was hashed whatever happens to the original. */
export async function pinFile({ sha256, path: original }: CachedFile): Promise<CachedFile> {
  const cached = await findCachedFile(sha256);
  if (cached) return cached;
  const [path, draft] = [pathOf(sha256), draftPath()];
  try {
    try {
      copyFileSync(original, draft, constants.COPYFILE_FICLONE);
    } catch (error) {
      throw new UserError(`cannot copy ${original} into the cache: ${describeSystemError(error)}`);
    }
    if (!path || (await sha256OfFile(draft)) !== sha256) {
      throw new UserError(`${original} changed while the run was starting`);
    }
    putInPlace(draft, path);
    return { sha256, path };
  } finally {
    rmSync(draft, { force: true });
  }
}

/** `pinFile` for each of a target spec's files. */
export async function pinFiles(files: Record<string, CachedFile>): Promise<Record<string, CachedFile>> {
  const pinned: Record<string, CachedFile> = {};
  for (const [role, file] of Object.entries(files)) pinned[role] = await pinFile(file);
  return pinned;
}
