/** A nightly folder while one night has it: its lock, its base and the bound on its size. */
import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { deleteRuns } from '../campaign/delete.js';
import { type Store, withStore } from '../store/store.js';
import { describeSystemError, UserError } from '../support/errors.js';
import { type ProcessLock, tryLock } from '../support/process-lock.js';
import { type BaseNight, basePath, NIGHTLY_DATABASE, readBase } from './history.js';

export async function lockFolder(folder: string): Promise<ProcessLock> {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new UserError(`cannot make the folder ${folder}: ${describeSystemError(error)}`);
  }
  const lock = await tryLock(folder, 'nightly');
  if (!lock) throw new UserError(`another night is still running in ${folder}`);
  return lock;
}

/** Call this before the night runs, as a new run can get the id of a deleted one. */
export async function findBase(
  folder: string,
  notice: (text: string) => void,
): Promise<BaseNight | undefined> {
  const base = readBase(folder);
  if (!base) return undefined;
  const path = join(folder, base.database);
  const stored =
    existsSync(path) &&
    (await withStore(path, 'read', ({ runs }) => runs.list().some(({ id }) => id === base.id)));
  if (stored) return base;
  notice(`The base, run ${base.id}, is no longer in ${path}. Tonight is compared with the history alone.`);
  rmSync(basePath(folder));
  return undefined;
}

/** Deletes the oldest runs until the database fits. The base and the newest run always stay. */
export async function trimDatabase(folder: string, maxBytes: number): Promise<void> {
  const path = join(folder, NIGHTLY_DATABASE);
  if (!existsSync(path)) return;
  const base = readBase(folder);
  await withStore(path, 'write', async (store: Store) => {
    for (const run of store.runs.list().slice(0, -1)) {
      if (store.removal.usedBytes() <= maxBytes) return;
      if (base?.database !== NIGHTLY_DATABASE || base.id !== run.id) await deleteRuns(store, [run]);
    }
  });
}
