/**
 * SQLite's binding. No one version of better-sqlite3 serves every Node that we do: 12 aborts on Node 24,
 * and 13 crashes on Node 20. So both are optional dependencies, and the one that fits is loaded.
 */
import { createRequire } from 'node:module';
import type Database from 'better-sqlite3';
import { messageOf, UserError } from '../support/errors.js';

/** Version 13 is built on Node-API 10, which came with Node 22.14. scripts/setup.sh makes the same choice. */
const SQLITE_PACKAGE: string = Number(process.versions.napi) >= 10 ? 'better-sqlite3-13' : 'better-sqlite3';

let binding: typeof Database | undefined;

function load(): typeof Database {
  try {
    const loaded: typeof Database = createRequire(import.meta.url)(SQLITE_PACKAGE);
    // The native part is loaded only when a database is opened.
    new loaded(':memory:').close();
    return loaded;
  } catch (error) {
    throw new UserError(
      `SQLite's binding (${SQLITE_PACKAGE}) does not load in Node ${process.versions.node}: ` +
        `${messageOf(error).split('\n', 1)[0]}\nInstall superglue again with this Node. In a checkout: sh scripts/setup.sh run`,
    );
  }
}

/** Opens a file, `:memory:`, or a serialized database. */
export function openSqlite(source: string | Buffer, options?: Database.Options): Database.Database {
  binding ??= load();
  return new binding(source, options);
}
