/** What a comparison says of a pair of cells beyond its verdict: the kinds of failure, and the places that changed. */
import { resolve } from 'node:path';
import { type Compared, compareKinds, pointsCheck } from '../../analysis/compare-cells.js';
import {
  type NewFailure,
  newlyFailing,
  type PlaceChange,
  placeChanges,
} from '../../analysis/compare-places.js';
import {
  type JudgedCheck,
  type JudgedPair,
  judge,
  type MetricCheck,
  type Thresholds,
} from '../../analysis/gate.js';
import { silentOf } from '../../analysis/profile.js';
import { type SamplesNeeded, samplesNeeded } from '../../analysis/samples-needed.js';
import { FAULT_MODELS } from '../../inject/faults/models.js';
import type { Store } from '../../store/store.js';
import type { Cell } from '../../store/types.js';
import { profileOf, rowOf } from '../data.js';
import { shellWord } from '../format.js';

const PLACES_KEPT = 20;

export interface ChangedPlace extends PlaceChange {
  by: 'function' | 'variable';
  /** A command that replays the example, from any folder. */
  replay: string;
}

export interface ComparedPair extends JudgedPair {
  /** Each kind of failure by itself. They do not decide the verdict. */
  kinds: JudgedCheck[];
  /** It is a user's image, which on neither side reported any of its wrong results. */
  allSilent: boolean;
  worse: ChangedPlace[];
  better: ChangedPlace[];
  newlyFailing: NewFailure[];
  /** For a pair that is too small to tell. */
  samplesNeeded: SamplesNeeded | null;
}

export interface StoredCell {
  store: Store;
  cell: Cell;
}

/** One side of a pair: the counts that were judged, and the experiments to find places in, if they are still stored. */
export interface CellSide {
  row: Compared;
  stored: StoredCell | undefined;
}

export function withoutDetails(pair: JudgedPair): ComparedPair {
  return {
    ...pair,
    kinds: [],
    allSilent: false,
    worse: [],
    better: [],
    newlyFailing: [],
    samplesNeeded: null,
  };
}

function judged(pair: JudgedPair, checks: MetricCheck[], { alpha }: Thresholds): JudgedCheck[] {
  return judge([{ ...pair, checks }], alpha).flatMap((each) => each.checks);
}

/** What only the stored experiments can tell. */
function storedDetails(
  base: StoredCell,
  candidate: StoredCell,
  pair: ComparedPair,
  thresholds: Thresholds,
): Pick<ComparedPair, 'kinds' | 'allSilent' | 'worse' | 'better' | 'newlyFailing'> {
  // The code that runs when a byte is flipped has no part in the failure.
  const by = FAULT_MODELS[candidate.cell.model].injectsInto === 'memory' ? 'variable' : 'function';
  const read = ({ store, cell }: StoredCell) => ({
    row: rowOf(store, cell),
    tallies: store.experiments.placeTallies(cell.id, by),
  });
  const [before, after] = [read(base), read(candidate)];
  const changes = (direction: 'worse' | 'better', { store }: StoredCell): ChangedPlace[] =>
    placeChanges(
      direction,
      [before.row, before.tallies],
      [after.row, after.tallies],
      [...pair.checks, ...pair.kinds],
      thresholds,
    )
      .slice(0, PLACES_KEPT)
      .map((change) => ({
        ...change,
        by,
        replay: `superglue replay ${change.example.id} --db ${shellWord(resolve(store.path))}`,
      }));
  const worse = changes('worse', candidate);
  // Between samples that do not differ, new lines are only those that chance had not hit before.
  const isTelling =
    pair.verdict === 'regression' || worse.length > 0 || pair.checks.every(({ exact }) => exact);
  const lines =
    isTelling && by === 'function'
      ? newlyFailing(
          [before.row, profileOf(base.store, base.cell)],
          [after.row, profileOf(candidate.store, candidate.cell)],
        )
      : [];
  const allSilent = before.row.reported === 0 && after.row.reported === 0;
  const silent = pointsCheck(
    'silent',
    [before.row, silentOf(before.row)],
    [after.row, silentOf(after.row)],
    thresholds,
  );
  const isSplit = Boolean(before.row.reported || after.row.reported);
  const kinds = [...(isSplit ? judged(pair, [silent], thresholds) : []), ...pair.kinds];
  return {
    kinds,
    allSilent,
    worse,
    better: changes('better', base),
    newlyFailing: lines.slice(0, PLACES_KEPT),
  };
}

export function withDetails(
  pair: JudgedPair,
  base: CellSide,
  candidate: CellSide,
  thresholds: Thresholds,
): ComparedPair {
  if (pair.obstacle !== null) return withoutDetails(pair);
  const unsure = pair.checks.filter(({ tooSmall }) => tooSmall).map(({ metric }) => metric);
  const counted = {
    ...withoutDetails(pair),
    kinds: judged(pair, compareKinds(base.row, candidate.row, thresholds), thresholds),
    samplesNeeded:
      pair.verdict === 'too-small' ? samplesNeeded(base.row, candidate.row, unsure, thresholds) : null,
  };
  if (!base.stored || !candidate.stored) return counted;
  return { ...counted, ...storedDetails(base.stored, candidate.stored, counted, thresholds) };
}
