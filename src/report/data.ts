import { injectedParts } from '../analysis/injected-parts.js';
import { type Exposure, type Profile, profileCell } from '../analysis/profile.js';
import { type Row, summarizeCell } from '../analysis/rates.js';
import { summarizeWeb, type WebSummary } from '../analysis/web.js';
import type { Manifest } from '../image/index.js';
import type { Measurement, MicroMeasurement } from '../store/measurements.js';
import type { Store } from '../store/store.js';
import type { Cell, Run, RunKind } from '../store/types.js';

/** The numbers behind every format. `--format json` prints this, so fields may be added but not changed. */
export interface Report {
  run: Run;
  /** Empty for a benchmark. */
  rows: Row[];
  /** For a campaign, the newest finished benchmarks in its database. */
  micro: { run: Run; measurements: MicroMeasurement[] } | null;
  web: { run: Run; configurations: WebSummary[] } | null;
  speed: { run: Run; measurements: Measurement[] } | null;
}

export interface ProfiledRow {
  cellId: number;
  row: Row;
  profile: Profile;
}

export function rowOf(store: Store, cell: Cell): Row {
  const row = summarizeCell(cell, store.cells.tallies(cell.id));
  if (cell.scope !== 'system') return row;
  const manifest = store.cells.storedSpec(cell).settings.manifest as Manifest;
  return { ...row, parts: injectedParts(row, manifest, store.experiments.siteTallies(cell.id)) };
}

export function rowsOf(store: Store, run: Run): Row[] {
  return store.cells.ofRun(run.id).map((cell) => rowOf(store, cell));
}

export function profileOf(store: Store, cell: Cell, maxExamples = 0): Profile {
  const { experiments } = store;
  return profileCell(cell, experiments.observations(cell.id), (id) => experiments.site(id), maxExamples);
}

/** Reads only the tallies, so it is quick for a run of any size, unless its scope is `system`. */
export function loadReport(store: Store, run: Run): Report {
  const benchmark = (kind: RunKind): Run | undefined => {
    if (run.kind === kind) return run;
    if (run.kind !== 'campaign' || kind === 'speed') return undefined;
    return store.runs.list(kind).findLast(({ status }) => status === 'complete');
  };
  const [micro, web, speed] = [benchmark('micro'), benchmark('web'), benchmark('speed')];
  return {
    run,
    rows: rowsOf(store, run),
    micro: micro ? { run: micro, measurements: store.runs.measurements<'micro'>(micro.id) } : null,
    web: web ? { run: web, configurations: summarizeWeb(store.runs.measurements<'web'>(web.id)) } : null,
    speed: speed ? { run: speed, measurements: store.runs.measurements(speed.id) } : null,
  };
}

/** Reads every experiment of the run, or of its targets of one kind. */
export function loadProfiles(store: Store, run: Run, maxExamples = 0, kind?: Cell['kind']): ProfiledRow[] {
  return store.cells
    .ofRun(run.id)
    .filter((cell) => cell.kind === (kind ?? cell.kind))
    .map((cell) => ({
      cellId: cell.id,
      row: rowOf(store, cell),
      profile: profileOf(store, cell, maxExamples),
    }));
}

/** The first few of a profile's list, if they have failures. */
export function worstOf<Injected extends Exposure>(list: readonly Injected[], limit: number): Injected[] {
  return list.slice(0, limit).filter(({ failures }) => failures > 0);
}
