/** Deleting runs, and the room that they take. */
import type { Connection } from './connect.js';

const CELLS_OF_RUN = 'SELECT id FROM cells WHERE run_id = @id';

const DELETE_RUN = [
  `DELETE FROM experiments WHERE cell_id IN (${CELLS_OF_RUN})`,
  `DELETE FROM tallies WHERE cell_id IN (${CELLS_OF_RUN})`,
  `DELETE FROM sources WHERE cell_id IN (${CELLS_OF_RUN})`,
  'DELETE FROM cells WHERE run_id = @id',
  'DELETE FROM measurements WHERE run_id = @id',
  'DELETE FROM runs WHERE id = @id',
];

/** Runs share their images and instructions, so these go only when no run uses them. */
const DELETE_UNUSED = `
DELETE FROM sites WHERE id NOT IN (SELECT site_id FROM experiments);
DELETE FROM files WHERE sha256 NOT IN (SELECT value FROM cells, json_each(cells.recipe, '$.files'));`;

export class Removal {
  constructor(private readonly db: Connection) {}

  /** Deletes all these runs or none. Later runs reuse their room, and `shrink` gives it back to the disk. */
  deleteRuns(ids: readonly number[]): void {
    // To check the keys, SQLite would read every experiment again for each site that is deleted.
    this.db.pragma('foreign_keys = OFF');
    try {
      this.db
        .transaction(() => {
          for (const id of ids) for (const statement of DELETE_RUN) this.db.prepare(statement).run({ id });
          this.db.exec(DELETE_UNUSED);
        })
        .immediate();
    } finally {
      this.db.pragma('foreign_keys = ON');
    }
  }

  /** The size of the file, less the room that deleted runs have left. */
  usedBytes(): number {
    const setting = (name: string): number => this.db.pragma(name, { simple: true }) as number;
    return (setting('page_count') - setting('freelist_count')) * setting('page_size');
  }

  /** Rewrites the file without its unused room. It needs free space for a copy of what remains. */
  shrink(): void {
    this.db.exec('VACUUM');
    this.db.pragma('wal_checkpoint(TRUNCATE)');
  }
}
