import type { TargetSpec } from '../inject/types.js';
import { UserError } from '../support/errors.js';
import { sha256 } from '../support/hash.js';
import type { Connection } from './connect.js';
import { nextFreeId } from './experiments.js';
import { keepFile, restoreFile } from './files.js';
import type { Cell, NewCell, Tally } from './types.js';

const SELECT = `SELECT id, run_id AS runId, target, variant, model, exhaustive, instructions, space, planned, engine,
  image_hash AS imageHash, setting, notes, doubt, dead, ending, account,
  deductions_checked AS deductionsChecked, controls_passed AS controlsPassed,
  recipe ->> 'kind' AS kind,
  coalesce(recipe ->> '$.settings.scope', 'target') AS scope FROM cells`;
type CellRow = Omit<Cell, 'exhaustive' | 'notes' | 'ending' | 'account'> & {
  exhaustive: number;
  notes: string;
  ending: string | null;
  account: string;
};
type StoredSpec = Omit<TargetSpec, 'files'> & { files: Record<string, string> };

function toCell(row: CellRow): Cell {
  return {
    ...row,
    exhaustive: row.exhaustive === 1,
    notes: JSON.parse(row.notes),
    account: JSON.parse(row.account),
    ending: JSON.parse(row.ending ?? 'null'),
  };
}

function mapValues<From, To>(record: Record<string, From>, map: (value: From) => To): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value)]));
}

function withoutPaths(recipe: TargetSpec): StoredSpec {
  return { ...recipe, files: mapValues(recipe.files, (file) => file.sha256) };
}

/** What a target spec boots and how, whatever it is called and wherever its files are. */
export function specHash(recipe: TargetSpec): string {
  const { kind, files, settings } = withoutPaths(recipe);
  return sha256(JSON.stringify({ kind, files, settings }));
}

export class Cells {
  constructor(private readonly db: Connection) {}

  add(runId: number, cell: NewCell): Cell {
    const { recipe } = cell;
    return this.db
      .transaction(() => {
        for (const file of Object.values(recipe.files)) keepFile(this.db, file);
        const firstId = nextFreeId(this.db);
        const columns = {
          run_id: runId,
          target: recipe.target,
          variant: recipe.variant,
          model: cell.model,
          exhaustive: Number(cell.exhaustive),
          instructions: cell.instructions,
          space: cell.space,
          planned: cell.planned,
          engine: cell.engine,
          image_hash: specHash(recipe),
          recipe: JSON.stringify(withoutPaths(recipe)),
          setting: cell.setting ?? null,
          notes: JSON.stringify(cell.notes ?? []),
          account: JSON.stringify(cell.account ?? []),
          dead: cell.dead ?? 0,
          first_id: cell.rows ? firstId : null,
          last_id: cell.rows ? firstId + cell.rows - 1 : null,
          ending: cell.ending ? JSON.stringify(cell.ending) : null,
        };
        const names = Object.keys(columns);
        const { lastInsertRowid } = this.db
          .prepare(`INSERT INTO cells (${names.join()}) VALUES (${names.map((name) => `@${name}`).join()})`)
          .run(columns);
        return this.get(Number(lastInsertRowid));
      })
      .immediate();
  }

  get(id: number): Cell {
    const row = this.db.prepare<[number], CellRow>(`${SELECT} WHERE id = ?`).get(id);
    if (!row) throw new UserError(`the database has no cell ${id}`);
    return toCell(row);
  }

  invalidate(id: number, how: string): void {
    this.db.prepare('UPDATE cells SET doubt = ? WHERE id = ?').run(how, id);
  }

  addControlsPassed(id: number, count: number): void {
    this.db
      .prepare('UPDATE cells SET controls_passed = coalesce(controls_passed, 0) + ? WHERE id = ?')
      .run(count, id);
  }

  setDeductionsChecked(id: number, count: number): void {
    this.db.prepare('UPDATE cells SET deductions_checked = ? WHERE id = ?').run(count, id);
  }

  /** In the order added. */
  ofRun(runId: number): Cell[] {
    return this.db
      .prepare<[number], CellRow>(`${SELECT} WHERE run_id = ? ORDER BY id`)
      .all(runId)
      .map(toCell);
  }

  /** The cell's target spec, with a hash in place of each file. */
  storedSpec(cell: Cell): StoredSpec {
    return JSON.parse(
      this.db.prepare('SELECT recipe FROM cells WHERE id = ?').pluck().get(cell.id) as string,
    );
  }

  /** The cell's target spec, with its files written from the database into the cache. */
  restoreSpec(cell: Cell): TargetSpec {
    const stored = this.storedSpec(cell);
    return { ...stored, files: mapValues(stored.files, (hash) => restoreFile(this.db, hash)) };
  }

  // The library exports `Store`, so the names that were released stay.
  readonly setDoubt = this.invalidate;
  readonly storedRecipe = this.storedSpec;
  readonly restoreRecipe = this.restoreSpec;

  /** Kept up to date by every insert, so this is quick however large the cell. Heaviest first. */
  tallies(cellId: number): Tally[] {
    return this.db
      .prepare<[number], Tally>(
        `SELECT outcome, cause, weight, experiments AS rows, executed FROM tallies WHERE cell_id = ?
         ORDER BY weight DESC, outcome, cause`,
      )
      .all(cellId);
  }
}
