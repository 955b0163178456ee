/** Judges a finished run as one night of the regression gate, and records it in the folder. */

import { join } from 'node:path';
import { obstacleIn } from '../analysis/compare-cells.js';
import { compareRuns } from '../report/compare/compare.js';
import { onlyIn } from '../report/compare/sides.js';
import { rowsOf } from '../report/data.js';
import { cellName } from '../report/format.js';
import { trendPoint } from '../report/trend.js';
import { type Store, withStore } from '../store/store.js';
import type { Run } from '../store/types.js';
import { UserError } from '../support/errors.js';
import { compareWithC3, gapsAfter, withoutGaps } from './against-c3.js';
import { compareWithBaselines, raiseBaselines, replaceBaselines } from './baselines.js';
import {
  type BaseNight,
  type History,
  historyBefore,
  NIGHTLY_DATABASE,
  withNight,
  writeBase,
  writeHistory,
} from './history.js';
import { type NightComparisons, publish } from './publish.js';

/** The folder as it was before tonight's run. */
export interface NightSetting {
  folder: string;
  base: BaseNight | undefined;
  history: History | undefined;
  /** Tonight becomes the base, whatever it shows. */
  accept: boolean;
}

export interface NightResult {
  colour: 'green' | 'accepted' | 'red';
  comparisons: NightComparisons;
}

async function withBase<Result>(
  { folder, base }: NightSetting,
  store: Store,
  action: (store: Store, run: Run) => Result,
): Promise<Result | undefined> {
  if (!base) return undefined;
  const read = (home: Store): Result => action(home, home.runs.get(base.id));
  return base.database === NIGHTLY_DATABASE
    ? read(store)
    : withStore(join(folder, base.database), 'read', read);
}

/** A benchmark cannot be resumed, so accepting one runs it again. */
export function flagsToAccept({ kind }: Run): string {
  return kind === 'campaign' ? '--resume --accept' : '--accept';
}

/**
 * A run that is not `sound` is red whatever the comparisons say. Throws a UserError, and changes nothing in the
 * folder, if the night cannot be judged.
 */
export async function judgeNight(
  store: Store,
  run: Run,
  setting: NightSetting,
  sound = true,
): Promise<NightResult> {
  const { folder, accept } = setting;
  const rows = rowsOf(store, run);
  for (const row of rows) {
    const obstacle = obstacleIn(row, 'night');
    if (obstacle) throw new UserError(`run ${run.id} cannot be judged: in ${cellName(row)}, ${obstacle}`);
  }
  const history = setting.history ?? historyBefore(store, run);
  const lastNight = await withBase(setting, store, (home, base) => {
    if (!setting.history) history.standards = replaceBaselines([], base, rowsOf(home, base));
    if (accept && base.kind !== run.kind) return undefined;
    return compareRuns({ store: home, run: base, variant: null }, { store, run, variant: null });
  });
  const older = history.standards.filter(
    (baseline) => baseline.run.startedAt !== lastNight?.base.run.startedAt,
  );
  const c3 = compareWithC3(store, run);
  const comparisons: NightComparisons = Object.fromEntries(
    Object.entries({
      'last-night': lastNight,
      'long-term': compareWithBaselines(older, run, rows),
      c3: c3 && withoutGaps(c3, history.acceptedGaps),
    }).filter(([, comparison]) => comparison),
  );

  const having = (wanted: string) => Object.values(comparisons).find(({ verdict }) => verdict === wanted);
  const red = !accept && (!sound || having('regression') !== undefined);
  const unjudged = !accept && !red && having('not-comparable');
  if (unjudged) {
    throw new UserError(
      `${unjudged.summary} If the campaign has changed on purpose, add ${flagsToAccept(run)}`,
    );
  }

  // Only campaigns have standards, which remember what a partial night leaves out.
  const dropped = lastNight?.unmatched.find((name) => name.endsWith(onlyIn('base')));
  if (dropped && run.kind !== 'campaign' && !accept && !red)
    throw new UserError(
      `run ${run.id} cannot become the base, as it lacks ${dropped}. If that is on purpose, add ${flagsToAccept(run)}`,
    );

  const next = { ...history, nights: withNight(history.nights, trendPoint(run, rows)) };
  if (!red) {
    next.standards = (accept ? replaceBaselines : raiseBaselines)(history.standards, run, rows);
    next.acceptedGaps = gapsAfter(c3, history.acceptedGaps);
  }
  publish(folder, store, run, next.nights, comparisons);
  writeHistory(folder, next);
  if (!red) writeBase(folder, run);
  return { colour: accept ? 'accepted' : red ? 'red' : 'green', comparisons };
}
