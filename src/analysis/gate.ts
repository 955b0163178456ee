import type { Interval } from './intervals.js';
import type { FailureKind } from './rates.js';
import { holm } from './significance.js';

export const DEFAULT_ALPHA = 0.05;
export const DEFAULT_MIN_DROP = 0.01;
export const DEFAULT_MIN_INCREASE = 0.05;

/** Data that cannot rule out a change of this size for the worse are too few to call a rate or a cost unchanged. */
export const RESOLUTION = 0.1;
/** The same for failing points, relative to the base's: 1 is a doubling. */
export const FAILURE_RESOLUTION = 1;

export interface Thresholds {
  /** The chance of any false regression in the whole comparison. */
  alpha?: number;
  /** The smallest fall in the recovery rate that counts: 0.01 is one point. */
  minDrop?: number;
  /** The smallest relative rise in failures or cost that counts: 0.05 is 5%. */
  minIncrease?: number;
  /** The outcomes that count as failures. Default: all three. */
  failOn?: readonly FailureKind[];
}

export type Metric =
  | 'recovery'
  | 'extrapolatedFailures'
  | FailureKind
  | 'silent'
  | 'callCost'
  | 'recoveryCost'
  | 'requestsPerSecond'
  | 'instructionsPerRequest'
  | 'failedRequests';

/** One measure of both sides. */
export interface MetricCheck {
  metric: Metric;
  base: number;
  candidate: number;
  /** `candidate - base`, with its 95% interval, which is not adjusted for the number of checks. */
  difference: number;
  interval: Interval | null;
  direction: 'worse' | 'better' | 'same';
  /** Both sides are known without sampling error. */
  exact: boolean;
  /** The change reaches the smallest effect. */
  large: boolean;
  /** The data cannot rule out a change for the worse of `RESOLUTION`, or `FAILURE_RESOLUTION`. */
  tooSmall: boolean;
  /** One-sided, in the direction seen. */
  p: number;
}

/** The two sides of one thing: a target under a fault model, an interface, a web configuration. */
export interface Pair {
  target: string;
  model: string | null;
  baseVariant: string;
  candidateVariant: string;
  checks: MetricCheck[];
  /** Why there are no checks. */
  obstacle: string | null;
}

export type GateVerdict = 'regression' | 'improvement' | 'unchanged' | 'too-small' | 'not-comparable';

export interface JudgedCheck extends MetricCheck {
  adjustedP: number;
  significant: boolean;
  /** An earlier night found this regression, and it still stands. */
  held?: true;
}

export interface JudgedPair extends Omit<Pair, 'checks'> {
  checks: JudgedCheck[];
  verdict: GateVerdict;
}

export function directionOf(harm: number): MetricCheck['direction'] {
  if (harm === 0) return 'same';
  return harm > 0 ? 'worse' : 'better';
}

/** Allows for rounding, so that a fall from 0.95 to 0.94 reaches one point. */
export function reaches(size: number, smallest: number): boolean {
  return Math.abs(size) >= smallest * (1 - 1e-9);
}

/** Corrects all the checks together: once as tests for the worse, and once as tests for the better. */
export function judge(pairs: readonly Pair[], alpha: number = DEFAULT_ALPHA): JudgedPair[] {
  const family = pairs.flatMap((pair) => pair.checks).filter((check) => !check.exact);
  const adjusted = new Map<MetricCheck, number>();
  for (const direction of ['worse', 'better']) {
    const values = holm(family.map((check) => (check.direction === direction ? check.p : 1)));
    for (const [index, check] of family.entries()) {
      if (check.direction === direction) adjusted.set(check, values[index] ?? 1);
    }
  }
  return pairs.map((pair) => {
    const checks = pair.checks.map((check) => {
      const adjustedP = adjusted.get(check) ?? check.p;
      return {
        ...check,
        adjustedP,
        significant: check.direction !== 'same' && check.large && adjustedP <= alpha,
      };
    });
    const shows = (direction: MetricCheck['direction']): boolean =>
      checks.some((check) => check.significant && check.direction === direction);
    let verdict: GateVerdict = shows('better') ? 'improvement' : 'unchanged';
    if (checks.some((check) => check.tooSmall)) verdict = 'too-small';
    if (shows('worse')) verdict = 'regression';
    if (pair.obstacle !== null) verdict = 'not-comparable';
    return { ...pair, checks, verdict };
  });
}

/** Keeps a known regression red, for as long as its measure is worse at `level`. */
export function holdRegression(pair: JudgedPair, level: number): JudgedPair {
  const stands = (check: JudgedCheck): boolean =>
    check.direction === 'worse' && check.large && check.p <= level;
  if (!pair.checks.some(stands)) return pair;
  const checks = pair.checks.map(
    (check): JudgedCheck => (stands(check) ? { ...check, significant: true, held: true } : check),
  );
  return { ...pair, checks, verdict: 'regression' };
}
