import { UserError } from '../support/errors.js';
import type { Connection } from './connect.js';
import type { BenchmarkKind, Measurement, MeasurementOf } from './measurements.js';
import { type NewRun, RUN_KINDS, type Run, type RunKind, type RunStatus } from './types.js';

const SELECT = `SELECT id, kind, name, status, started_at AS startedAt, finished_at AS finishedAt, seed, settings,
  provenance FROM runs`;
type RunRow = Omit<Run, 'settings' | 'provenance'> & { settings: string; provenance: string };
type MeasurementRow = { metric: string; labels: string; numbers: string; series: string | null };

const RELATIVE = new RegExp(`^(latest|previous)(?:-(${RUN_KINDS.join('|')}))?$`);

function toRun(row: RunRow): Run {
  return { ...row, settings: JSON.parse(row.settings), provenance: JSON.parse(row.provenance) };
}

export class Runs {
  constructor(
    private readonly db: Connection,
    private readonly path: string,
  ) {}

  create(run: NewRun): Run {
    const { lastInsertRowid } = this.db
      .prepare(
        `INSERT INTO runs (kind, name, status, started_at, seed, settings, provenance)
         VALUES (?, ?, 'running', ?, ?, ?, ?)`,
      )
      .run(
        run.kind,
        run.name,
        new Date().toISOString(),
        run.seed,
        JSON.stringify(run.settings),
        JSON.stringify(run.provenance),
      );
    return this.get(Number(lastInsertRowid));
  }

  /** Back to `running` for a resumed run. */
  setStatus(id: number, status: RunStatus): void {
    this.db
      .prepare('UPDATE runs SET status = ?, finished_at = ? WHERE id = ?')
      .run(status, status === 'running' ? null : new Date().toISOString(), id);
  }

  /** Oldest first. */
  list(kind?: RunKind): Run[] {
    return this.db
      .prepare<[RunKind | null], RunRow>(`${SELECT} WHERE kind = coalesce(?, kind) ORDER BY id`)
      .all(kind ?? null)
      .map(toRun);
  }

  get(id: number): Run {
    const row = this.db.prepare<[number], RunRow>(`${SELECT} WHERE id = ?`).get(id);
    if (!row) throw new UserError(`${this.path} has no run ${id}; \`superglue runs\` lists those it has`);
    return toRun(row);
  }

  /**
   * The run that a user means by an id, `latest`, `previous`, or those with a kind (`latest-web`).
   * Without a kind they count campaigns; in a file with none, the kind of its newest benchmark.
   */
  resolve(reference: string): Run {
    const text = reference.trim().toLowerCase();
    if (/^\d+$/.test(text)) return this.get(Number(text));
    const match = RELATIVE.exec(text);
    if (!match) {
      throw new UserError(
        `"${reference}" is not a run: expected an id, latest or previous, or one such as latest-web`,
      );
    }
    const all = this.list();
    const kind = match[2] ?? (all.some((run) => run.kind === 'campaign') ? 'campaign' : all.at(-1)?.kind);
    const runs = all.filter((run) => run.kind === kind);
    const run = runs.at(match[1] === 'latest' ? -1 : -2);
    if (run) return run;
    if (runs.length === 1) throw new UserError(`${this.path} has only one ${kind} run, so no previous one`);
    throw new UserError(`${this.path} has no ${kind ? `${kind} ` : ''}runs`);
  }

  /** A whole benchmark in one step. A long one uses `create`, `addMeasurements` and `setStatus`. */
  saveBenchmark<Kind extends BenchmarkKind>(
    run: NewRun & { kind: Kind },
    measurements: readonly MeasurementOf[Kind][],
  ): Run {
    return this.db
      .transaction(() => {
        const { id } = this.create(run);
        this.addMeasurements(id, measurements);
        this.setStatus(id, 'complete');
        return this.get(id);
      })
      .immediate();
  }

  addMeasurements(id: number, measurements: readonly Measurement[]): void {
    const insert = this.db.prepare(
      'INSERT INTO measurements (run_id, metric, labels, numbers, series) VALUES (?, ?, ?, ?, ?)',
    );
    this.db
      .transaction(() => {
        for (const { metric, labels, values, series } of measurements) {
          insert.run(
            id,
            metric,
            JSON.stringify(labels),
            JSON.stringify(values),
            series ? JSON.stringify(series) : null,
          );
        }
      })
      .immediate();
  }

  /** In the order stored. `Kind` must be the run's. */
  measurements<Kind extends BenchmarkKind = 'speed'>(id: number): MeasurementOf[Kind][] {
    return this.db
      .prepare<[number], MeasurementRow>(
        'SELECT metric, labels, numbers, series FROM measurements WHERE run_id = ? ORDER BY id',
      )
      .all(id)
      .map(({ metric, labels, numbers, series }) => ({
        metric,
        labels: JSON.parse(labels),
        values: JSON.parse(numbers),
        ...(series === null ? {} : { series: JSON.parse(series) }),
      })) as MeasurementOf[Kind][];
  }
}
