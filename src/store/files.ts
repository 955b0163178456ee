import { createHash, randomUUID } from 'node:crypto';
import { closeSync, mkdirSync, openSync, readSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { deflateSync, inflateSync } from 'node:zlib';
import type { RecipeFile } from '../inject/types.js';
import { UserError } from '../support/errors.js';
import { cachePath } from '../support/paths.js';
import type { Connection } from './connect.js';

/** Files are kept in parts, so that a large ISO meets neither SQLite's limit on a value nor ours on memory. */
const PART_BYTES = 4 << 20;

/** Keeps a file's content, once however many runs use it. Call it inside a transaction. */
export function keepFile(db: Connection, { sha256, path }: RecipeFile): void {
  if (db.prepare('SELECT 1 FROM files WHERE sha256 = ?').get(sha256)) return;
  const insert = db.prepare('INSERT INTO files (sha256, part, deflated) VALUES (?, ?, ?)');
  const hash = createHash('sha256');
  const buffer = Buffer.allocUnsafe(PART_BYTES);
  const descriptor = openSync(path, 'r');
  try {
    for (let part = 0; ; part++) {
      const content = buffer.subarray(0, readSync(descriptor, buffer));
      if (content.length === 0 && part > 0) break;
      hash.update(content);
      insert.run(sha256, part, deflateSync(content, { level: 1 }));
    }
  } finally {
    closeSync(descriptor);
  }
  if (hash.digest('hex') !== sha256) throw new UserError(`${path} changed while the run was starting`);
}

/** Writes a kept file into the cache. */
export function restoreFile(db: Connection, sha256: string): RecipeFile {
  const damaged = new UserError(`the database's copy of the file ${sha256} is missing or damaged`);
  if (!/^[\da-f]{64}$/.test(sha256)) throw damaged;
  const path = cachePath('files', sha256);
  const draft = `${path}.${randomUUID()}`;
  const hash = createHash('sha256');
  const parts = db
    .prepare<[string], Buffer>('SELECT deflated FROM files WHERE sha256 = ? ORDER BY part')
    .pluck();
  mkdirSync(dirname(path), { recursive: true });
  try {
    for (const part of parts.iterate(sha256)) {
      let content: Buffer;
      try {
        content = inflateSync(part, { maxOutputLength: PART_BYTES });
      } catch {
        throw damaged;
      }
      hash.update(content);
      writeFileSync(draft, content, { flag: 'a' });
    }
    if (hash.digest('hex') !== sha256) throw damaged;
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
  return { sha256, path };
}
