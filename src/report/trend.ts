/** The few numbers of each past run that the trend charts draw. */
import type { Row } from '../analysis/rates.js';
import type { Store } from '../store/store.js';
import type { Run } from '../store/types.js';
import { rowsOf } from './data.js';

const RUNS_IN_TREND = 60;

const FIELDS = [
  ...['target', 'variant', 'model', 'injected', 'error', 'recovered', 'failures'],
  ...['setting', 'scope', 'recovery', 'recoveryInterval'],
] as const;

export type TrendRow = Pick<Row, (typeof FIELDS)[number]>;

export interface TrendPoint {
  run: Pick<Run, 'id' | 'startedAt'>;
  /** Finished cells only. */
  rows: TrendRow[];
}

export function trendPoint({ id, startedAt }: Run, rows: readonly Row[]): TrendPoint {
  return {
    run: { id, startedAt },
    rows: rows
      .filter(({ complete }) => complete)
      .map((row) => Object.fromEntries(FIELDS.map((field) => [field, row[field]])) as TrendRow),
  };
}

/** The latest campaigns of a database, ending with this run. */
export function trendOf(store: Store, run: Run): TrendPoint[] {
  const earlier = store.runs.list('campaign').filter(({ id }) => id < run.id);
  return [...earlier, run].slice(-RUNS_IN_TREND).map((past) => trendPoint(past, rowsOf(store, past)));
}
