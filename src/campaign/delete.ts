import type { Store } from '../store/store.js';
import type { Run } from '../store/types.js';
import { UserError } from '../support/errors.js';
import { type ProcessLock, tryLock } from '../support/process-lock.js';

/** A campaign holds this while it runs, which tells it apart from one that was killed. */
export function lockRun(store: Store, id: number): Promise<ProcessLock | undefined> {
  return tryLock(store.path, `run-${id}`);
}

/** Deletes all these runs, or none if a process is still writing one. */
export async function deleteRuns(store: Store, runs: readonly Run[]): Promise<void> {
  const ids = [...new Set(runs.map(({ id }) => id))];
  const locks: ProcessLock[] = [];
  try {
    for (const id of ids) {
      if (store.runs.get(id).status !== 'running') continue;
      const lock = await lockRun(store, id);
      if (!lock) throw new UserError(`run ${id} is still running, so nothing was deleted; stop it first`);
      locks.push(lock);
    }
    store.removal.deleteRuns(ids);
  } finally {
    for (const lock of locks) lock.release();
  }
}
