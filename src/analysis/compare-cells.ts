import {
  DEFAULT_MIN_DROP,
  DEFAULT_MIN_INCREASE,
  directionOf,
  FAILURE_RESOLUTION,
  type MetricCheck,
  type Pair,
  RESOLUTION,
  reaches,
  type Thresholds,
} from './gate.js';
import { difference, estimate, type Proportion } from './intervals.js';
import { sum } from './means.js';
import {
  type Counts,
  FAILURE_KINDS,
  type FailureKind,
  pointsOf,
  proportionOf,
  type Row,
  recoveryOf,
} from './rates.js';
import { exceedsP } from './significance.js';

/** Errors need not occur at random, so past this share the rest of a cell is no fair sample. */
const MAX_ERROR_SHARE = 0.01;

/** What a comparison reads of a row. The nightly gate gives it the counts of several nights. */
export type Compared = Counts &
  Pick<
    Row,
    'target' | 'variant' | 'model' | 'scope' | 'setting' | 'doubt' | 'complete' | 'planned' | 'ending'
  >;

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
export function obstacleIn(row: Compared, side: string): string | null {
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

/**
 * A run that ends sooner has fewer failures to see. The ending has moved if the candidate prints more after its
 * `ok`, and either the base printed nothing more, or the base's last line now comes too late.
 */
function movedEnding({ ending: before }: Compared, { ending: after }: Compared): string | null {
  if (!before || !after?.printedAfter.trim() || before.lastLine === after.lastLine) return null;
  const comesLate = after.printedAfter.split('\n').some((line) => line.trim() === before.lastLine.trim());
  if (before.printedAfter.trim() && !comesLate) return null;
  return (
    `the ending has moved: the base ended after printing ${JSON.stringify(before.lastLine)}, ` +
    `and the candidate ends after ${JSON.stringify(after.lastLine)} with more still to print`
  );
}

export function failuresOf(row: Counts, failOn: readonly FailureKind[] = FAILURE_KINDS): number {
  return sum(failOn.map((kind) => row[kind]));
}

/** A weighted count of each side, compared in points of the fault space. */
export function pointsCheck(
  metric: MetricCheck['metric'],
  [base, before]: [Counts, number],
  [candidate, after]: [Counts, number],
  { minIncrease }: Thresholds,
): MetricCheck {
  const check = proportionCheck(
    metric,
    [proportionOf(base, before), base.population],
    [proportionOf(candidate, after), candidate.population],
  );
  const smallest = (minIncrease ?? (check.exact ? 0 : DEFAULT_MIN_INCREASE)) * check.base;
  // An exact difference may still be no more than the points whose outcome is unknown.
  const unknown = check.exact ? base.error + candidate.error : 0;
  const large = reaches(check.difference, smallest) && Math.abs(check.difference) > unknown;
  return { ...check, large, tooSmall: false };
}

/** The rise in failing points that the samples must rule out. With no failure on either side, it is a share of the activated points. */
export function riseToRuleOut(base: Counts, candidate: Counts, failOn?: readonly FailureKind[]): number {
  if (failuresOf(base, failOn) + failuresOf(candidate, failOn) > 0)
    return FAILURE_RESOLUTION * pointsOf(base, failuresOf(base, failOn));
  return RESOLUTION * Math.min(...[base, candidate].map((row) => pointsOf(row, row.activated)));
}

function recoveryCheck(base: Counts, candidate: Counts, { minDrop }: Thresholds): MetricCheck {
  const check = proportionCheck('recovery', [recoveryOf(base), 1], [recoveryOf(candidate), 1]);
  const smallest = minDrop ?? (check.exact ? 0 : DEFAULT_MIN_DROP);
  const unknown = check.exact
    ? (base.error + candidate.error) / Math.min(base.activated, candidate.activated)
    : 0;
  return {
    ...check,
    large: reaches(check.difference, smallest) && Math.abs(check.difference) > unknown,
    tooSmall: !check.exact && (check.interval?.low ?? 0) < -RESOLUTION,
  };
}

export function compareCells(base: Compared, candidate: Compared, thresholds: Thresholds = {}): Pair {
  const pair = {
    target: candidate.target,
    model: candidate.model,
    baseVariant: base.variant,
    candidateVariant: candidate.variant,
    obstacle:
      obstacleIn(candidate, 'candidate') ??
      obstacleIn(base, 'base') ??
      mismatch(`scope ${base.scope}`, `scope ${candidate.scope}`) ??
      mismatch(base.setting, candidate.setting) ??
      movedEnding(base, candidate),
  };
  if (pair.obstacle !== null) return { ...pair, checks: [] };

  const { failOn = FAILURE_KINDS } = thresholds;
  const checks: MetricCheck[] = [];
  const recovers = base.activated > 0 && candidate.activated > 0 && base.recovered + candidate.recovered > 0;
  // Every kind of failure lowers the recovery rate, so it is judged only if they all count.
  if (recovers && failOn.length === FAILURE_KINDS.length)
    checks.push(recoveryCheck(base, candidate, thresholds));
  const check = pointsCheck(
    'extrapolatedFailures',
    [base, failuresOf(base, failOn)],
    [candidate, failuresOf(candidate, failOn)],
    thresholds,
  );
  const tooSmall = !check.exact && (check.interval?.high ?? 0) > riseToRuleOut(base, candidate, failOn);
  return { ...pair, checks: [...checks, { ...check, tooSmall }] };
}

/** Each kind of failure by itself. These are shown, and only their sum is judged. */
export function compareKinds(base: Counts, candidate: Counts, thresholds: Thresholds): MetricCheck[] {
  return FAILURE_KINDS.map((kind) =>
    pointsCheck(kind, [base, base[kind]], [candidate, candidate[kind]], thresholds),
  );
}
