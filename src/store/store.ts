import { Cells } from './cells.js';
import { type Connection, connect, type StoreAccess } from './connect.js';
import { Experiments } from './experiments.js';
import { Removal } from './removal.js';
import { Runs } from './runs.js';
import { MIGRATIONS } from './schema.js';
import { Sources } from './sources.js';

export const DEFAULT_DATABASE = 'superglue.db';

/** One SQLite file of runs. Any number of processes may read and write it at once. */
export class Store {
  readonly runs: Runs;
  readonly cells: Cells;
  readonly experiments: Experiments;
  readonly sources: Sources;
  readonly removal: Removal;
  private readonly db: Connection;

  /** `write` creates or upgrades the file; `read` never changes it. A file that is not ours is a UserError. */
  constructor(
    readonly path: string,
    access: StoreAccess,
  ) {
    this.db = connect(path, access, MIGRATIONS);
    this.runs = new Runs(this.db, path);
    this.cells = new Cells(this.db);
    this.experiments = new Experiments(this.db);
    this.sources = new Sources(this.db);
    this.removal = new Removal(this.db);
  }

  /** Makes several writes all or nothing, such as a run and its cells. */
  write<Result>(action: () => Result): Result {
    return this.db.transaction(action).immediate();
  }

  /** Makes several reads see one moment, though a run is adding rows. */
  read<Result>(action: () => Result): Result {
    return this.db.transaction(action).deferred();
  }

  close(): void {
    this.db.close();
  }
}

/** Opens a store for as long as `action` takes. */
export async function withStore<Result>(
  path: string,
  access: StoreAccess,
  action: (store: Store) => Result | Promise<Result>,
): Promise<Result> {
  const store = new Store(path, access);
  try {
    return await action(store);
  } finally {
    store.close();
  }
}
