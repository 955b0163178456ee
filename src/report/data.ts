import { injectedParts } from '../analysis/injected-parts.js';
import { sum } from '../analysis/means.js';
import { type Exposure, type Profile, profileCell } from '../analysis/profile.js';
import { type Row, summarizeCell } from '../analysis/rates.js';
import { summarizeWeb, type WebSummary } from '../analysis/web.js';
import type { Manifest } from '../image/index.js';
import type { ExternalSettings } from '../inject/external/index.js';
import type { AccountEntry } from '../inject/space/account.js';
import type { Measurement, MicroMeasurement } from '../store/measurements.js';
import type { Store } from '../store/store.js';
import type { Cell, Run, RunKind } from '../store/types.js';
import { type Attack, attacksOf } from './firmware/attacks.js';
import { type CauseMeanings, causeMeanings } from './firmware/causes.js';
import { withOrigins } from './firmware/origins.js';

export interface ReportRow extends Row {
  /** What the golden run ran and read, and which of that takes faults. */
  account?: AccountEntry[];
  /** The faults after which a verdict's address ran and was not counted. Absent if there are none. */
  uncounted?: { place: string; count: number }[];
  /** For a user's image: how many of `propagated` the firmware itself reported. The others are silent. */
  reported?: number;
  /** For a user's image with a goal: how many of `propagated` reached it. */
  attacks?: number;
  causes: (Row['causes'][number] & { reported?: boolean })[];
}

/** The numbers behind every format. `--format json` prints this, so fields may be added but not changed. */
export interface Report {
  run: Run;
  /** Empty for a benchmark. */
  rows: ReportRow[];
  /** For a campaign, the newest finished benchmarks in its database. */
  micro: { run: Run; measurements: MicroMeasurement[] } | null;
  web: { run: Run; configurations: WebSummary[] } | null;
  speed: { run: Run; measurements: Measurement[] } | null;
}

export interface ProfiledRow {
  cellId: number;
  row: ReportRow;
  profile: Profile;
  /** For a user's image with a goal. */
  attacks?: Attack[];
}

/** Undefined for the bundled guest. */
export function firmwareSettings(store: Store, cell: Cell): ExternalSettings | undefined {
  return cell.kind === 'external' ? (store.cells.storedSpec(cell).settings as ExternalSettings) : undefined;
}

function meaningsOf(store: Store, cell: Cell): CauseMeanings | undefined {
  const verdicts = firmwareSettings(store, cell)?.verdicts;
  return verdicts && causeMeanings(verdicts);
}

function withMeanings(row: Row, { isReported, isAttack }: CauseMeanings): ReportRow {
  const wrong = row.causes.filter(({ outcome }) => outcome === 'propagated');
  const total = (test: (cause: string) => boolean): number =>
    sum(wrong.filter(({ cause }) => test(cause)).map(({ count }) => count));
  const causes = row.causes.map((each) =>
    wrong.includes(each) && isReported(each.cause) ? { ...each, reported: true } : each,
  );
  return { ...row, causes, reported: total(isReported), ...(isAttack && { attacks: total(isAttack) }) };
}

export function rowOf(store: Store, cell: Cell): ReportRow {
  const uncounted = store.experiments.uncounted(cell.id);
  const row = {
    ...summarizeCell(cell, store.cells.tallies(cell.id)),
    account: cell.account,
    ...(uncounted.length > 0 && { uncounted }),
  };
  const meanings = meaningsOf(store, cell);
  if (meanings) return withMeanings(row, meanings);
  if (cell.scope !== 'system') return row;
  const manifest = store.cells.storedSpec(cell).settings.manifest as Manifest;
  return { ...row, parts: injectedParts(row, manifest, store.experiments.siteTallies(cell.id)) };
}

export function rowsOf(store: Store, run: Run): ReportRow[] {
  return store.cells.ofRun(run.id).map((cell) => rowOf(store, cell));
}

export function profileOf(store: Store, cell: Cell, maxExamples = 0): Profile {
  const { experiments } = store;
  const profile = profileCell(
    cell,
    experiments.observations(cell.id),
    (id) => experiments.site(id),
    maxExamples,
    meaningsOf(store, cell)?.isReported,
  );
  const settings = firmwareSettings(store, cell);
  return settings ? withOrigins(profile, settings.code) : profile;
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
    .map((cell) => {
      const isAttack = meaningsOf(store, cell)?.isAttack;
      return {
        cellId: cell.id,
        row: rowOf(store, cell),
        profile: profileOf(store, cell, maxExamples),
        ...(isAttack && { attacks: attacksOf(store, cell, isAttack) }),
      };
    });
}

/** The first few of a profile's list that have failures. */
export function worstOf<Injected extends Exposure>(list: readonly Injected[], limit: number): Injected[] {
  return list.filter(({ failures }) => failures > 0).slice(0, limit);
}

export function isOwn({ origin = 'own' }: Exposure): boolean {
  return origin === 'own';
}

/** As `worstOf`: that many of the program's own places, and that many of the others. */
export function worstApart<Injected extends Exposure>(
  list: readonly Injected[],
  limit: number,
): { own: Injected[]; others: Injected[] } {
  return {
    own: worstOf(list.filter(isOwn), limit),
    others: worstOf(
      list.filter((place) => !isOwn(place)),
      limit,
    ),
  };
}
