import jStat from 'jstat';
import type { Proportion } from './intervals.js';

const NEGLIGIBLE = 1e-18;

/**
 * The one-sided p-value for "the true proportion of `larger` exceeds `ratio` times that of `smaller`".
 *
 * This is the melded binomial test (Fay, Proschan and Brittain, Biometrics 2015): the chance that
 * L ≤ ratio × U, where L is the lower Clopper-Pearson variable of `larger` and U the upper one of `smaller`.
 * With a ratio of 1 it is Fisher's exact test; with one side exact, the exact binomial test.
 */
export function exceedsP(larger: Proportion, smaller: Proportion, ratio = 1): number {
  const high = larger.hits / larger.trials;
  const low = smaller.hits / smaller.trials;
  if (larger.hits === 0) return 1;
  if (larger.exact && smaller.exact) return high > ratio * low ? 0 : 1;
  if (larger.exact) return 1 - atLeast(smaller.hits + 1, smaller.trials, high / ratio);
  if (smaller.exact) return atLeast(larger.hits, larger.trials, ratio * low);
  // A beta variable is below x just when a binomial count with chance x reaches its first parameter.
  return ratio <= 1
    ? atLeast(larger.hits, larger.trials, ratio, [smaller.hits + 1, smaller.trials - smaller.hits])
    : 1 -
        atLeast(smaller.hits + 1, smaller.trials, 1 / ratio, [larger.hits, larger.trials - larger.hits + 1]);
}

/**
 * The chance of `count` or more hits in `trials`, each with the chance `chance`, times a beta variable if one is
 * given. The beta variable lets k trials through (beta-binomial), of which each then hits with `chance`.
 */
function atLeast(count: number, trials: number, chance: number, beta?: [number, number]): number {
  if (count > trials || chance <= 0) return 0;
  const [a, b] = beta ?? [1, 0];
  const certain = chance >= 1;
  const logMiss = certain ? 0 : Math.log1p(-chance);
  // Logarithms, because the first terms underflow long before those that matter.
  let logLastHit = count * Math.log(Math.min(chance, 1));
  let logThrough =
    b === 0
      ? 0
      : jStat.betaln(count + a, trials - count + b) -
        jStat.betaln(a, b) -
        jStat.betaln(count + 1, trials - count + 1) -
        Math.log(trials + 1);
  let reached = certain ? 1 : 0;
  let total = 0;
  for (let k = count; k <= trials; k++) {
    if (!certain) {
      reached += Math.exp(logLastHit);
      logLastHit += logMiss + Math.log(k / (k - count + 1));
    }
    // Both distributions have one peak, past which the terms soon add nothing.
    if (b === 0) {
      if (certain || (k * chance > count && Math.exp(logLastHit) <= NEGLIGIBLE * reached)) break;
      continue;
    }
    const through = Math.exp(logThrough);
    total += reached * through;
    const growth = ((trials - k) * (k + a)) / ((k + 1) * (trials - k - 1 + b));
    if (growth < 1 && through <= NEGLIGIBLE * total) break;
    logThrough += Math.log(growth);
  }
  return Math.min(1, b === 0 ? reached : total);
}

/** Holm's adjustment: rejecting where it is at most α errs anywhere in the family with a chance of at most α. */
export function holm(pValues: readonly number[]): number[] {
  const adjusted = new Array<number>(pValues.length);
  const ranked = [...pValues.entries()].sort(([, p], [, q]) => p - q);
  let floor = 0;
  for (const [rank, [index, p]] of ranked.entries()) {
    floor = Math.max(floor, Math.min(1, p * (pValues.length - rank)));
    adjusted[index] = floor;
  }
  return adjusted;
}
