import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Store } from '../store/store.js';
import { describeSystemError, UserError } from '../support/errors.js';

function identity(path: string): string | undefined {
  const stats = statSync(path, { bigint: true, throwIfNoEntry: false });
  return stats && `${stats.dev}:${stats.ino}`;
}

/** Writes a report, making its folder if need be, and never over the database that it came from. */
export function writeReport(store: Store, path: string, text: string): void {
  try {
    const target = identity(path);
    if (target && ['', '-wal', '-shm'].some((suffix) => identity(store.path + suffix) === target)) {
      throw new Error('it is the database');
    }
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } catch (error) {
    throw new UserError(`cannot write the report to ${path}: ${describeSystemError(error)}`);
  }
}
