import type { Store } from '../store/store.js';
import type { Run } from '../store/types.js';
import { UserError } from '../support/errors.js';
import { type ProcessLock, tryLock } from '../support/process-lock.js';

/** A run's writer holds this, which tells the run apart from one that was killed. `refusal` says what cannot be done otherwise. */
export async function lockRun(
  store: Store,
  id: number,
  refusal = 'it cannot be resumed',
): Promise<ProcessLock> {
  const lock = await tryLock(store.path, `run-${id}`);
  if (!lock) throw new UserError(`run ${id} is still running, so ${refusal}; stop it first`);
  return lock;
}

/** Deletes all these runs, or none if a process is still writing one. */
export async function deleteRuns(store: Store, runs: readonly Run[]): Promise<void> {
  const ids = [...new Set(runs.map(({ id }) => id))];
  const locks: ProcessLock[] = [];
  try {
    for (const id of ids) locks.push(await lockRun(store, id, 'nothing was deleted'));
    store.removal.deleteRuns(ids);
  } finally {
    for (const lock of locks) lock.release();
  }
}
