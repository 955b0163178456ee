import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import { deflateSync, inflateSync } from 'node:zlib';
import type { SpecFile } from '../inject/types.js';
import { UserError } from '../support/errors.js';
import { cacheFile } from '../support/file-cache.js';
import type { Connection } from './connect.js';

/** Files are kept in parts, so that a large ISO meets neither SQLite's limit on a value nor ours on memory. */
const PART_BYTES = 4 << 20;

/** Keeps a file's content, once however many runs use it. Call it inside a transaction. */
export function keepFile(db: Connection, { sha256, path }: SpecFile): void {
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

function* partsOf(db: Connection, sha256: string): Generator<Buffer> {
  const parts = db.prepare<[string], Buffer>('SELECT deflated FROM files WHERE sha256 = ? ORDER BY part');
  for (const part of parts.pluck().iterate(sha256)) {
    try {
      yield inflateSync(part, { maxOutputLength: PART_BYTES });
    } catch {
      // The content then has the wrong hash.
      return;
    }
  }
}

/** Writes a kept file into the cache. */
export function restoreFile(db: Connection, sha256: string): SpecFile {
  const file = cacheFile(sha256, partsOf(db, sha256));
  if (!file) throw new UserError(`the database's copy of the file ${sha256} is missing or damaged`);
  return file;
}
