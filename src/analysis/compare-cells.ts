import {
  DEFAULT_MIN_DROP,
  DEFAULT_MIN_INCREASE,
  directionOf,
  type MetricCheck,
  type Pair,
  RESOLUTION,
  reaches,
  type Thresholds,
} from './gate.js';
import { difference, estimate, type Proportion } from './intervals.js';
import { type CodeProfile, type Profile, placeKey } from './profile.js';
import { proportionOf, type Row, recoveryOf } from './rates.js';
import { exceedsP } from './significance.js';

/** Errors need not occur at random, so past this share the rest of a cell is no fair sample. */
const MAX_ERROR_SHARE = 0.01;

/** A proportion, and the size of the whole that it is a share of. */
type Scaled = [proportion: Proportion, scale: number];

/** An exact test of two scaled proportions. The caller judges the size of the change. */
export function proportionCheck(
  metric: MetricCheck['metric'],
  [base, baseScale]: Scaled,
  [candidate, candidateScale]: Scaled,
): Omit<MetricCheck, 'large' | 'tooSmall'> {
  const before = estimate(base, baseScale);
  const after = estimate(candidate, candidateScale);
  const { value, low, high } = difference(before, after);
  let p = 1;
  if (value > 0) p = exceedsP(candidate, base, baseScale / candidateScale);
  if (value < 0) p = exceedsP(base, candidate, candidateScale / baseScale);
  return {
    metric,
    base: before.value,
    candidate: after.value,
    difference: value,
    interval: { low, high },
    direction: directionOf(metric === 'recovery' ? -value : value),
    exact: base.exact && candidate.exact,
    p,
  };
}

/** Why this row cannot be compared with any other, or null. */
export function obstacleIn(row: Row, side: string): string | null {
  if (row.doubt) return `a control failed in the ${side}, so its verdicts are in doubt`;
  if (!row.complete) return `the ${side} is unfinished (${row.injected} of ${row.planned} faults)`;
  if (row.injected === 0) return `the ${side} has no faults`;
  if (row.error > MAX_ERROR_SHARE * row.injected) {
    return `${row.error} of the ${side}'s ${row.injected} faults ended in errors`;
  }
  return null;
}

function mismatch(base: string | null, candidate: string | null): string | null {
  return base === candidate ? null : `the base has ${base} and the candidate ${candidate}`;
}

export function compareCells(base: Row, candidate: Row, thresholds: Thresholds = {}): Pair {
  const pair = {
    target: candidate.target,
    model: candidate.model,
    baseVariant: base.variant,
    candidateVariant: candidate.variant,
    obstacle:
      obstacleIn(candidate, 'candidate') ??
      obstacleIn(base, 'base') ??
      mismatch(`scope ${base.scope}`, `scope ${candidate.scope}`) ??
      mismatch(base.setting, candidate.setting),
  };
  if (pair.obstacle !== null) return { ...pair, checks: [] };

  const exact = base.exhaustive && candidate.exhaustive;
  // An exact difference may still be no more than the points whose outcome is unknown.
  const unknown = exact ? base.error + candidate.error : 0;
  const checks: MetricCheck[] = [];
  const [before, after] = [proportionOf(base, base.failures), proportionOf(candidate, candidate.failures)];

  if (base.activated > 0 && candidate.activated > 0 && base.recovered + candidate.recovered > 0) {
    const check = proportionCheck('recovery', [recoveryOf(base), 1], [recoveryOf(candidate), 1]);
    const smallest = thresholds.minDrop ?? (exact ? 0 : DEFAULT_MIN_DROP);
    const explained = unknown / Math.min(base.activated, candidate.activated);
    checks.push({
      ...check,
      large: reaches(check.difference, smallest) && Math.abs(check.difference) > explained,
      tooSmall: !exact && (check.interval?.low ?? 0) < -RESOLUTION,
    });
  }

  const check = proportionCheck(
    'extrapolatedFailures',
    [before, base.population],
    [after, candidate.population],
  );
  const smallest = (thresholds.minIncrease ?? (exact ? 0 : DEFAULT_MIN_INCREASE)) * check.base;
  checks.push({
    ...check,
    large: reaches(check.difference, smallest) && Math.abs(check.difference) > unknown,
    tooSmall: !exact && difference(estimate(before), estimate(after)).high > RESOLUTION,
  });
  return { ...pair, checks };
}

export interface NewFailure extends CodeProfile {
  /** Faults injected at this line in the base, none of which failed. With none, the line may only have moved. */
  baseInjected: number;
}

/**
 * Lines that fail in the candidate and did not in the base. An edit renumbers the lines after it, so those in
 * functions whose failures rose most come first, and those in functions that got no worse are left out.
 */
export function newlyFailing(base: Profile, candidate: Profile): NewFailure[] {
  const share = (place: CodeProfile | undefined): number =>
    place?.injected ? place.failures / place.injected : 0;
  const functionsBefore = new Map(base.functions.map((place) => [place.function, place]));
  const excess = new Map(
    candidate.functions.map((place) => [
      place.function,
      (share(place) - share(functionsBefore.get(place.function))) * place.injected,
    ]),
  );
  const linesBefore = new Map(base.lines.map((place) => [placeKey(place), place]));
  const excessAt = (place: CodeProfile): number => excess.get(place.function) ?? 0;
  return candidate.lines
    .filter((place) => place.failures > 0 && !linesBefore.get(placeKey(place))?.failures)
    .map((place) => ({ ...place, baseInjected: linesBefore.get(placeKey(place))?.injected ?? 0 }))
    .filter((place) => excessAt(place) > 0)
    .sort((a, b) => excessAt(b) - excessAt(a) || b.failures - a.failures);
}
