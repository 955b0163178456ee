/** Files in the user's cache, named by the SHA-256 of their content. */
import { createHash } from 'node:crypto';
import { createReadStream, existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { draftPath } from './draft.js';
import { cachePath } from './paths.js';

export interface CachedFile {
  sha256: string;
  path: string;
}

/** The hash may come from a database or a queue, so it is checked before it becomes a path. */
function pathOf(sha256: string): string | undefined {
  return /^[\da-f]{64}$/.test(sha256) ? cachePath('files', sha256) : undefined;
}

/** Undefined if the file is absent or its content has changed. */
export async function findCachedFile(sha256: string): Promise<CachedFile | undefined> {
  const path = pathOf(sha256);
  if (!path || !existsSync(path)) return undefined;
  const hash = createHash('sha256');
  for await (const part of createReadStream(path)) hash.update(part);
  return hash.digest('hex') === sha256 ? { sha256, path } : undefined;
}

/** The file appears whole or not at all. Undefined if the parts do not have that hash. */
export function cacheFile(sha256: string, parts: Iterable<Uint8Array>): CachedFile | undefined {
  const path = pathOf(sha256);
  if (!path) return undefined;
  const draft = draftPath();
  const hash = createHash('sha256');
  mkdirSync(dirname(path), { recursive: true });
  try {
    writeFileSync(draft, '');
    for (const part of parts) {
      hash.update(part);
      writeFileSync(draft, part, { flag: 'a' });
    }
    if (hash.digest('hex') !== sha256) return undefined;
    renameSync(draft, path);
    return { sha256, path };
  } finally {
    rmSync(draft, { force: true });
  }
}
