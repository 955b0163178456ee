import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type Database from 'better-sqlite3';
import { z } from 'zod';
import { codeOf, describeSystemError, UserError } from '../support/errors.js';
import { checkArgument } from '../support/yaml.js';
import { APPLICATION_ID } from './schema.js';
import { openSqlite } from './sqlite.js';

export type Connection = Database.Database;
export type StoreAccess = 'read' | 'write';

const BUSY_TIMEOUT_MS = 60_000;
/** A reader checks every page only of a file this small. In a larger one SQLite reports damage on reaching it. */
const READ_CHECK_BYTES = 64 << 20;
/** A reader upgrades a copy of an older database. A larger one than this is copied to disk, not to memory. */
const MEMORY_COPY_BYTES = 64 << 20;

/** Opens a database at the newest version. Only `write` creates or changes the file. */
export function connect(path: string, access: StoreAccess, migrations: readonly string[]): Connection {
  checkArgument('path', path, z.string());
  checkArgument('access', access, z.enum(['read', 'write']));
  if (path === '') throw new UserError("the database's name is empty");
  // An absolute path keeps SQLite from giving "" and ":memory:" their special meanings.
  const file = resolve(path);
  if (file !== file.trim()) throw new UserError(`a database's name cannot end in a space: "${path}"`);
  let connection: Connection | undefined;
  try {
    const exists = existsSync(file);
    if (exists && !statSync(file).isFile()) throw new UserError(`${path} is not a file, so not a database`);
    if (!exists && access === 'read') {
      throw new UserError(`there is no database at ${path}: run a campaign first, or name one with --db`);
    }
    if (exists) {
      const { size } = statSync(file);
      // SQLite would take a file of one byte for an empty one, and overwrite it.
      if (size === 1) throw notDatabase(path);
      connection = openToInspect(file);
      const thorough = access === 'write' || size <= READ_CHECK_BYTES;
      const version = inspect(connection, path, migrations.length, thorough);
      if (access === 'read') {
        if (version < migrations.length) {
          const original = connection;
          // Serializing an empty file would write its first page.
          if (version === 0) connection = openSqlite(':memory:');
          else
            connection =
              size <= MEMORY_COPY_BYTES ? inMemory(original.serialize()) : namelessCopy(original, path);
          original.close();
          migrate(connection, path, migrations);
        }
        connection.pragma('query_only = ON');
        return connection;
      }
      connection.close();
    }
    mkdirSync(dirname(file), { recursive: true });
    connection = openSqlite(file, { timeout: BUSY_TIMEOUT_MS });
    migrate(connection, path, migrations);
    enableWal(connection);
    return connection;
  } catch (error) {
    connection?.close();
    throw explain(error, path);
  }
}

/**
 * A read-write connection folds a leftover log into the file as it closes, which would touch a file that we
 * refuse. A read-only one cannot remove the log files that it creates. So each is used where it does no harm.
 */
function openToInspect(file: string): Connection {
  const hasLog = existsSync(`${file}-wal`);
  const connection = openSqlite(file, { readonly: hasLog, fileMustExist: true, timeout: BUSY_TIMEOUT_MS });
  try {
    connection.pragma('user_version');
    return connection;
  } catch (error) {
    connection.close();
    // In a folder that we cannot write to, SQLite cannot make the log's index, even to read.
    if (hasLog || !/^SQLITE_(CANTOPEN|READONLY)/.test(codeOf(error) ?? '')) throw error;
    return inMemory(readFileSync(file));
  }
}

function inMemory(image: Buffer): Connection {
  // Bytes 18 and 19 of the header select write-ahead logging, which a database in memory cannot have.
  return openSqlite(image.length > 20 ? image.fill(1, 18, 20) : image);
}

/** A copy in the temporary folder, whose name is removed at once so that it goes when it is closed. */
function namelessCopy(original: Connection, path: string): Connection {
  const folder = mkdtempSync(join(tmpdir(), 'superglue-database-'));
  try {
    const file = join(folder, 'copy.db');
    original.prepare('VACUUM INTO ?').run(file);
    const copy = openSqlite(file);
    // A journal on disk would need the file's name.
    copy.pragma('journal_mode = MEMORY');
    return copy;
  } catch (error) {
    if (codeOf(error) !== 'SQLITE_FULL') throw error;
    throw new UserError(
      `${path} is from an older superglue, so reading it takes a copy, and ${tmpdir()} has no room for one. TMPDIR can name another folder`,
    );
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The schema's version, 0 for a blank database. Refuses all that is not ours to use. */
function inspect(connection: Connection, path: string, newest: number, thorough: boolean): number {
  // One statement, so that all three come from one moment even while another run creates the schema.
  const { owner, version, objects } = connection
    .prepare(
      `SELECT application_id AS owner, user_version AS version, (SELECT count(*) FROM sqlite_schema) AS objects
       FROM pragma_application_id, pragma_user_version`,
    )
    .get() as { owner: number; version: number; objects: number };
  if (owner === 0 && version === 0 && objects === 0) return 0;
  if (owner !== APPLICATION_ID || version < 1) {
    throw new UserError(`${path} is another program's database; it was left untouched`);
  }
  if (version > newest) {
    throw new UserError(
      `${path} was written by a newer superglue (schema ${version}; this one knows up to ${newest}); it was left untouched`,
    );
  }
  if (thorough && connection.pragma('quick_check(1)', { simple: true }) !== 'ok') throw corrupt(path);
  return version;
}

/** All steps or none. The version is read under the write lock, as another run may be doing the same. */
function migrate(connection: Connection, path: string, migrations: readonly string[]): void {
  connection
    .transaction(() => {
      const version = inspect(connection, path, migrations.length, false);
      if (version === migrations.length) return;
      for (const step of migrations.slice(version)) connection.exec(step);
      connection.pragma(`application_id = ${APPLICATION_ID}`);
      connection.pragma(`user_version = ${migrations.length}`);
    })
    .immediate();
}

function enableWal(connection: Connection): void {
  // Two connections that switch at once would deadlock, so SQLite fails one without waiting.
  for (const deadline = Date.now() + BUSY_TIMEOUT_MS; ; ) {
    try {
      connection.pragma('journal_mode = WAL');
      break;
    } catch (error) {
      if (codeOf(error) !== 'SQLITE_BUSY' || Date.now() > deadline) throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    }
  }
  connection.pragma('synchronous = NORMAL');
}

function notDatabase(path: string): UserError {
  return new UserError(`${path} is not a database; it was left untouched`);
}

function corrupt(path: string): UserError {
  return new UserError(
    `${path} is corrupt; it was left untouched. \`sqlite3 FILE .recover\` may save its rows`,
  );
}

function explain(error: unknown, path: string): unknown {
  const code = codeOf(error);
  if (code === undefined) return error;
  if (code === 'SQLITE_NOTADB') return notDatabase(path);
  if (code.startsWith('SQLITE_CORRUPT')) return corrupt(path);
  return new UserError(`cannot open the database ${path}: ${describeSystemError(error)}`);
}
