import type { Statement } from 'better-sqlite3';
import { formatFlips, parseFlips } from '../inject/faults/flips.js';
import type { Model, Outcome, Site, Verdict } from '../inject/types.js';
import { UserError } from '../support/errors.js';
import type { Connection } from './connect.js';
import type { Experiment, NewExperiment, Observation, PlaceTally, SiteTally, Tally } from './types.js';

const SELECT_EXPERIMENTS = `SELECT e.*, c.model, s.pc, s.function, s.file, s.line
  FROM experiments e JOIN cells c ON c.id = e.cell_id JOIN sites s ON s.id = e.site_id`;

interface ExperimentRow extends Site {
  id: number;
  cell_id: number;
  sequence: number;
  model: Model;
  instruction: number;
  flips: string;
  parameter: number | null;
  variable: string | null;
  weight: number;
  executed: number;
  outcome: Outcome;
  cause: string;
  detection_latency: number | null;
  recovery_latency: number | null;
  detail: string | null;
  uncounted: string | null;
}

function toExperiment(row: ExperimentRow): Experiment {
  const verdict: Verdict = { outcome: row.outcome, cause: row.cause };
  if (row.detection_latency !== null) verdict.detectionLatency = row.detection_latency;
  if (row.recovery_latency !== null) verdict.recoveryLatency = row.recovery_latency;
  if (row.detail !== null) verdict.detail = row.detail;
  if (row.uncounted !== null) verdict.uncounted = row.uncounted;
  return {
    id: row.id,
    cellId: row.cell_id,
    sequence: row.sequence,
    fault: {
      model: row.model,
      instruction: row.instruction,
      flips: parseFlips(row.flips),
      ...(row.parameter !== null && { parameter: row.parameter }),
    },
    site: { pc: row.pc, function: row.function, file: row.file, line: row.line },
    ...(row.variable !== null && { variable: row.variable }),
    weight: row.weight,
    executed: row.executed === 1,
    verdict,
  };
}

/** The lowest id above all that are stored, or set aside for a cell. */
export function nextFreeId(db: Connection): number {
  return db
    .prepare(
      `SELECT 1 + max(coalesce((SELECT max(id) FROM experiments), 0), coalesce((SELECT max(last_id) FROM cells), 0))`,
    )
    .pluck()
    .get() as number;
}

export class Experiments {
  private readonly insert: Statement;
  private readonly addTally: Statement;
  private readonly findSite: Statement;
  private readonly insertSite: Statement;
  private readonly selectSite: Statement;
  private readonly selectIds: Statement;
  private readonly select: Statement<[number], ExperimentRow>;
  private readonly selectAt: Statement<[number, number], ExperimentRow>;

  constructor(private readonly db: Connection) {
    this.insert = db.prepare(
      `INSERT INTO experiments (id, cell_id, sequence, instruction, site_id, flips, weight, executed, outcome, cause,
         detection_latency, recovery_latency, detail, parameter, variable, uncounted)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
       ON CONFLICT (cell_id, sequence) DO NOTHING`,
    );
    this.addTally = db.prepare(
      `INSERT INTO tallies VALUES (?, @outcome, @cause, @weight, @rows, @executed)
       ON CONFLICT DO UPDATE SET weight = weight + @weight, experiments = experiments + @rows,
         executed = executed + @executed`,
    );
    this.findSite = db
      .prepare('SELECT id FROM sites WHERE pc = ? AND function IS ? AND file IS ? AND line IS ?')
      .pluck();
    this.insertSite = db.prepare('INSERT INTO sites (pc, function, file, line) VALUES (?, ?, ?, ?)');
    this.selectIds = db.prepare('SELECT first_id, last_id FROM cells WHERE id = ?').raw();
    this.selectSite = db.prepare('SELECT pc, function, file, line FROM sites WHERE id = ?');
    this.select = db.prepare(`${SELECT_EXPERIMENTS} WHERE e.id = ?`);
    this.selectAt = db.prepare(`${SELECT_EXPERIMENTS} WHERE e.cell_id = ? AND e.sequence = ?`);
  }

  /** Stores the whole batch or none of it, and gives the number of experiments that were new. */
  add(cellId: number, batch: readonly NewExperiment[]): number {
    return this.db.transaction(() => this.insertAll(cellId, batch)).immediate();
  }

  private insertAll(cellId: number, batch: readonly NewExperiment[]): number {
    const tallies = new Map<string, Tally>();
    const siteIds = new Map<number, number>();
    const idOf = this.numbering(cellId);
    let added = 0;
    for (const { sequence, fault, site, variable, weight, executed, verdict } of batch) {
      const siteId = siteIds.get(fault.instruction) ?? this.siteId(site);
      siteIds.set(fault.instruction, siteId);
      const { outcome, cause } = verdict;
      const { changes } = this.insert.run(
        idOf(sequence),
        cellId,
        sequence,
        fault.instruction,
        siteId,
        formatFlips(fault.flips),
        weight,
        Number(executed),
        outcome,
        cause,
        verdict.detectionLatency ?? null,
        verdict.recoveryLatency ?? null,
        verdict.detail ?? null,
        fault.parameter ?? null,
        variable ?? null,
        verdict.uncounted ?? null,
      );
      if (changes === 0) continue;
      const key = `${outcome} ${cause}`;
      const tally = tallies.get(key) ?? { outcome, cause, weight: 0, rows: 0, executed: 0 };
      tallies.set(key, tally);
      tally.weight += weight;
      tally.rows++;
      tally.executed += Number(executed);
      added++;
    }
    for (const tally of tallies.values()) this.addTally.run(cellId, tally);
    return added;
  }

  /** An experiment's id follows its place in the plan, if its cell has ids set aside, as one from an older release has not. */
  private numbering(cellId: number): (sequence: number) => number {
    const [first, last] = this.selectIds.get(cellId) as [number | null, number | null];
    let free: number | undefined;
    return (sequence) => {
      if (first !== null && last !== null && first + sequence <= last) return first + sequence;
      free ??= nextFreeId(this.db);
      return free++;
    };
  }

  private siteId(site: Site): number {
    const values = [site.pc, site.function, site.file, site.line];
    return Number(this.findSite.get(values) ?? this.insertSite.run(values).lastInsertRowid);
  }

  /** Which places of the cell's plan are stored now, for a resumed run to skip. Takes a bit for each. */
  stored(cellId: number): (sequence: number) => boolean {
    const select = (what: string) =>
      this.db.prepare<[number], number>(`SELECT ${what} FROM experiments WHERE cell_id = ?`).pluck();
    const bits = new Uint8Array(Math.floor((select('max(sequence)').get(cellId) ?? 0) / 8) + 1);
    const byte = (sequence: number): number => bits[Math.floor(sequence / 8)] ?? 0;
    for (const sequence of select('sequence').iterate(cellId)) {
      bits[Math.floor(sequence / 8)] = byte(sequence) | (1 << (sequence % 8));
    }
    return (sequence) => (byte(sequence) & (1 << (sequence % 8))) !== 0;
  }

  get(id: number): Experiment {
    const row = this.select.get(id);
    if (!row)
      throw new UserError(`the database has no experiment ${id}; \`superglue export\` lists their ids`);
    return toExperiment(row);
  }

  /** The experiment at this place of the cell's plan, if it is stored. */
  at(cellId: number, sequence: number): Experiment | undefined {
    const row = this.selectAt.get(cellId, sequence);
    return row && toExperiment(row);
  }

  /** In the plan's order, a row at a time. The store cannot be written until the iteration ends. */
  *ofCell(cellId: number): Generator<Experiment> {
    const rows = this.db.prepare<[number], ExperimentRow>(
      `${SELECT_EXPERIMENTS} WHERE e.cell_id = ? ORDER BY e.sequence`,
    );
    for (const row of rows.iterate(cellId)) yield toExperiment(row);
  }

  /** As `ofCell`, and several times faster. */
  observations(cellId: number): Iterable<Observation> {
    return this.db
      .prepare<[number], Observation>(
        `SELECT id, site_id, flips, weight, outcome, cause, detection_latency, recovery_latency, variable,
           instruction FROM experiments WHERE cell_id = ? ORDER BY sequence`,
      )
      .raw()
      .iterate(cellId);
  }

  /** Reads every experiment of the cell. */
  siteTallies(cellId: number): SiteTally[] {
    return this.db
      .prepare<[number], SiteTally>(
        `SELECT s.pc, e.outcome, sum(e.weight) AS weight FROM experiments e JOIN sites s ON s.id = e.site_id
         WHERE e.cell_id = ? GROUP BY s.pc, e.outcome`,
      )
      .all(cellId);
  }

  /** Reads every experiment of the cell. A byte with no stored variable is named by its address. */
  placeTallies(cellId: number, by: 'function' | 'variable'): PlaceTally[] {
    const place =
      by === 'function'
        ? "coalesce(s.function, '?')"
        : "coalesce(e.variable, substr(e.flips, 1, instr(e.flips, ':') - 1))";
    // With min() in a query, SQLite takes the columns that are not grouped from the row that has the minimum.
    return this.db
      .prepare<[number], PlaceTally>(
        `SELECT ${place} AS place, e.outcome, sum(e.weight) AS weight, min(e.sequence), e.id, s.file, s.line
         FROM experiments e JOIN sites s ON s.id = e.site_id
         WHERE e.cell_id = ? AND e.outcome IN ('propagated', 'segfault', 'hang') GROUP BY 1, 2`,
      )
      .all(cellId);
  }

  /** The weight of the experiments that passed each verdict's place uncounted. An index makes it quick. */
  uncounted(cellId: number): { place: string; count: number }[] {
    return this.db
      .prepare<[number], { place: string; count: number }>(
        `SELECT uncounted AS place, sum(weight) AS count FROM experiments INDEXED BY experiments_uncounted
         WHERE cell_id = ? AND uncounted IS NOT NULL GROUP BY uncounted ORDER BY count DESC, place`,
      )
      .all(cellId);
  }

  site(id: number): Site {
    return this.selectSite.get(id) as Site;
  }
}
