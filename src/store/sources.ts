/** The text of the source files that a run's faults were injected into, as it was during the run. */
import type { Connection } from './connect.js';

export interface KeptSource {
  text: string;
  /** The file was changed after the image was built, so its lines may have moved. */
  edited: boolean;
}

export class Sources {
  constructor(private readonly db: Connection) {}

  /** A second text for one path is dropped, so a resumed run keeps what it first read. */
  keep(cellId: number, path: string, { text, edited }: KeptSource): void {
    this.db
      .prepare('INSERT INTO sources (cell_id, path, text, edited) VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING')
      .run(cellId, path, text, Number(edited));
  }

  get(cellId: number, path: string): KeptSource | undefined {
    const row = this.db
      .prepare<[number, string], { text: string; edited: number }>(
        'SELECT text, edited FROM sources WHERE cell_id = ? AND path = ?',
      )
      .get(cellId, path);
    return row && { text: row.text, edited: row.edited === 1 };
  }
}
