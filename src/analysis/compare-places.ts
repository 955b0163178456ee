/** Where two cells differ: by function or variable, which an edit does not move, and by line. */
import type { PlaceTally } from '../store/types.js';
import { pointsCheck } from './compare-cells.js';
import { DEFAULT_ALPHA, type JudgedCheck, type MetricCheck, type Thresholds } from './gate.js';
import { groupBy } from './group.js';
import { type CodeProfile, type Profile, placeKey } from './profile.js';
import { type Counts, FAILURE_KINDS, type FailureKind, pointsOf } from './rates.js';
import { holm } from './significance.js';

/** When a cell has changed and no one place explains it, this many of the likeliest are named. */
const LIKELIEST = 3;

/** The failing points of one kind at one function or variable. */
export interface PlaceChange
  extends Pick<MetricCheck, 'base' | 'candidate' | 'difference' | 'interval' | 'exact'> {
  place: string;
  outcome: FailureKind;
  /** An experiment that failed there: the candidate's if the place got worse, and the base's if it got better. */
  example: Pick<PlaceTally, 'id' | 'file' | 'line'>;
}

type TalliedRow = [row: Counts, tallies: readonly PlaceTally[]];

/**
 * The places that got worse, or better. Wrong results come first, and then the largest change. `findings` are the
 * cell's own checks: where one of them shows a change, less evidence is asked of a place that changed the same way.
 */
export function placeChanges(
  direction: 'worse' | 'better',
  [base, before]: TalliedRow,
  [candidate, after]: TalliedRow,
  findings: readonly JudgedCheck[],
  { alpha = DEFAULT_ALPHA, failOn = FAILURE_KINDS }: Thresholds,
): PlaceChange[] {
  const earlier = new Set(before);
  const places = groupBy([...before, ...after], ({ place, outcome }) => [place, outcome]).map((group) => {
    const old = group.find((tally) => earlier.has(tally));
    const now = group.find((tally) => !earlier.has(tally));
    const { place, outcome } = group[0];
    const check = pointsCheck(outcome, [base, old?.weight ?? 0], [candidate, now?.weight ?? 0], {
      minIncrease: 0,
    });
    const failures = (old?.weight ?? 0) + (now?.weight ?? 0);
    return { place, outcome, check, failures, example: direction === 'worse' ? now : old };
  });
  // Most places have too few failures to show anything, even if all were on one side. Leaving those out of the
  // correction, as Tarone does, keeps its level and lets the others show.
  const [more, fewer] = direction === 'worse' ? [candidate, base] : [base, candidate];
  const share = pointsOf(fewer, 1) / (pointsOf(fewer, 1) + pointsOf(more, 1));
  const family = places.filter(
    ({ failures }) => base.exhaustive || candidate.exhaustive || share ** failures <= alpha,
  );
  const values = holm(family.map(({ check }) => (check.direction === direction ? check.p : 1)));
  const adjusted = new Map(family.map((place, index) => [place, values[index]]));
  const shown = findings.filter((check) => check.significant && check.direction === direction);
  const isExplained = (outcome: FailureKind): boolean =>
    shown.some(
      ({ metric }) =>
        metric === outcome || (!FAILURE_KINDS.some((kind) => kind === metric) && failOn.includes(outcome)),
    );
  const moved = places
    .map((place) => ({ ...place, adjustedP: adjusted.get(place) ?? 1 }))
    .filter(({ check }) => check.direction === direction && check.large);
  const likely = moved.filter(({ outcome }) => isExplained(outcome)).sort((a, b) => a.check.p - b.check.p);
  const clear = moved.filter(
    (place) => place.adjustedP <= alpha || (likely.includes(place) && place.check.p <= DEFAULT_ALPHA),
  );
  const rank = (outcome: FailureKind): number =>
    2 * Number(!failOn.includes(outcome)) + Number(outcome !== 'propagated');
  return (clear.length > 0 ? clear : likely.slice(0, LIKELIEST))
    .map(({ place, outcome, check, example }): PlaceChange => {
      const { base, candidate, difference, interval, exact } = check;
      const { id, file, line } = example as PlaceTally;
      return { place, outcome, base, candidate, difference, interval, exact, example: { id, file, line } };
    })
    .sort((a, b) => rank(a.outcome) - rank(b.outcome) || Math.abs(b.difference) - Math.abs(a.difference));
}

export interface NewFailure extends CodeProfile {
  /** Faults injected at this line in the base, none of which failed. With none, the line may only have moved. */
  baseInjected: number;
}

/**
 * Lines that fail in the candidate and did not in the base. An edit renumbers the lines after it, so those in
 * functions whose failing points rose most come first, and those in functions that got no worse are left out.
 */
export function newlyFailing(
  [base, before]: [Counts, Profile],
  [candidate, after]: [Counts, Profile],
): NewFailure[] {
  const pointsIn = (row: Counts, { functions }: Profile): Map<string | null, number> =>
    new Map(functions.map((place) => [place.function, pointsOf(row, place.failures)]));
  const [old, now] = [pointsIn(base, before), pointsIn(candidate, after)];
  const riseAt = (place: CodeProfile): number =>
    (now.get(place.function) ?? 0) - (old.get(place.function) ?? 0);
  const linesBefore = new Map(before.lines.map((place) => [placeKey(place), place]));
  return after.lines
    .filter((place) => place.failures > 0 && !linesBefore.get(placeKey(place))?.failures && riseAt(place) > 0)
    .map((place) => ({ ...place, baseInjected: linesBefore.get(placeKey(place))?.injected ?? 0 }))
    .sort((a, b) => riseAt(b) - riseAt(a) || b.failures - a.failures);
}
