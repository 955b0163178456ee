/** Judges a finished run as one night of the regression gate, and records it in the folder. */

import { join } from 'node:path';
import { obstacleIn } from '../analysis/compare-cells.js';
import { DEFAULT_ALPHA, type Thresholds } from '../analysis/gate.js';
import { NIGHTLY_ALPHA } from '../analysis/nights/weigh.js';
import { type Comparison, compareRuns } from '../report/compare/compare.js';
import type { Side } from '../report/compare/sides.js';
import { rowsOf } from '../report/data.js';
import { cellName } from '../report/format.js';
import { trendPoint } from '../report/trend.js';
import { type Store, withStore } from '../store/store.js';
import type { Run } from '../store/types.js';
import { UserError } from '../support/errors.js';
import { compareWithC3, gapsAfter, gapsIn, withoutGaps } from './against-c3.js';
import { type Resample, weighCampaign } from './baselines.js';
import { flagsToAccept, type NightResult } from './conclusion.js';
import {
  type BaseNight,
  type History,
  historyBefore,
  NIGHTLY_DATABASE,
  withNight,
  writeBase,
  writeHistory,
} from './history.js';
import { publish } from './publish.js';

/** The folder as it was before tonight's run. */
export interface NightSetting {
  folder: string;
  base: BaseNight | undefined;
  history: History | undefined;
  /** Tonight becomes the base, whatever it shows. */
  accept: boolean;
  thresholds?: Thresholds;
  /** Without it, no cell gets a second sample. */
  resample?: Resample;
}

async function withBase<Result>(
  { folder, base }: NightSetting,
  store: Store,
  action: (base: Side | undefined) => Promise<Result>,
): Promise<Result> {
  if (!base) return action(undefined);
  const read = (home: Store): Promise<Result> =>
    action({ store: home, run: home.runs.get(base.id), variant: null });
  return base.database === NIGHTLY_DATABASE
    ? read(store)
    : withStore(join(folder, base.database), 'read', read);
}

/** What the base has and tonight lacks. If the base was deleted, the history says what it had. */
function vanished(
  lastNight: Comparison | undefined,
  { baselines }: History,
  tonight: readonly string[],
): string[] {
  if (lastNight)
    return lastNight.unpaired.filter(({ reason }) => reason === 'only-in-base').map(({ name }) => name);
  return baselines.map(({ row }) => cellName(row)).filter((name) => !tonight.includes(name));
}

async function judgeAgainst(
  base: Side | undefined,
  tonight: Side,
  setting: NightSetting,
  sound: boolean,
): Promise<NightResult> {
  const { store, run } = tonight;
  const { folder, accept } = setting;
  const rows = rowsOf(store, run);
  for (const row of rows) {
    const obstacle = obstacleIn(row, 'night');
    if (obstacle) throw new UserError(`run ${run.id} cannot be judged: in ${cellName(row)}, ${obstacle}`);
  }
  if (base && base.run.kind !== run.kind) {
    throw new UserError(
      `not comparable: the base is a ${base.run.kind} run and tonight a ${run.kind} run. If that is on purpose, add ${flagsToAccept(run)}`,
    );
  }
  const history = setting.history ?? historyBefore(store, run);
  const isCampaign = run.kind === 'campaign';
  // A campaign's comparisons with the last night and with the long term share the chance of a false alarm.
  const alpha = isCampaign
    ? (setting.thresholds?.alpha ?? NIGHTLY_ALPHA) / 2
    : (setting.thresholds?.alpha ?? DEFAULT_ALPHA);
  const thresholds = { ...setting.thresholds, alpha };
  const campaign = isCampaign
    ? await weighCampaign(tonight, base, history.baselines, thresholds, accept ? undefined : setting.resample)
    : undefined;
  const lastNight = campaign ? campaign.lastNight : base && compareRuns(base, tonight, thresholds);
  const c3 = compareWithC3({ ...tonight, pooled: campaign?.pooled }, history.openGaps, thresholds);
  const unaccepted = c3 && withoutGaps(c3, history.acceptedGaps, thresholds);
  const comparisons: NightResult['comparisons'] = Object.fromEntries(
    Object.entries({ 'last-night': lastNight, 'long-term': campaign?.longTerm, c3: unaccepted }).filter(
      ([, comparison]) => comparison,
    ),
  );

  const having = (wanted: string): Comparison | undefined =>
    Object.values(comparisons).find(({ verdict }) => verdict === wanted);
  const isRed = !sound || having('regression') !== undefined;
  const colour = accept ? 'accepted' : isRed ? 'red' : 'green';
  if (colour === 'green') {
    const missing = vanished(lastNight, history, rows.map(cellName));
    if (missing.length > 0) {
      throw new UserError(
        `run ${run.id} cannot become the base, as it lacks ${missing.join('; ')}. If that is on purpose, add ${flagsToAccept(run)}`,
      );
    }
    const unjudged = having('not-comparable');
    if (unjudged)
      throw new UserError(
        `${unjudged.summary} If the campaign has changed on purpose, add ${flagsToAccept(run)}`,
      );
  }

  const next: History = {
    ...history,
    nights: withNight(history.nights, trendPoint(run, rows)),
    baselines: campaign?.baselinesAfter(colour) ?? [],
    acceptedGaps: colour === 'red' ? history.acceptedGaps : gapsAfter(c3, history.acceptedGaps),
    openGaps: colour === 'red' ? gapsIn(unaccepted) : [],
  };
  const result: NightResult = { run, colour, sound, comparisons };
  publish(folder, store, next.nights, result);
  writeHistory(folder, next);
  if (colour !== 'red') writeBase(folder, run);
  return result;
}

/**
 * A run that is not `sound` is red whatever the comparisons say. Throws a UserError, and changes nothing in the
 * folder, if the night cannot be judged.
 */
export function judgeNight(
  store: Store,
  run: Run,
  setting: NightSetting,
  sound = true,
): Promise<NightResult> {
  return withBase(setting, store, (base) => {
    const isDropped = setting.accept && base?.run.kind !== run.kind;
    return judgeAgainst(isDropped ? undefined : base, { store, run, variant: null }, setting, sound);
  });
}
