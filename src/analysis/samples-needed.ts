/** How many samples would make a comparison that is too small to tell large enough. */
import { failuresOf, riseToRuleOut } from './compare-cells.js';
import { type MetricCheck, RESOLUTION, type Thresholds } from './gate.js';
import { difference, type Estimate, estimate } from './intervals.js';
import { type Counts, pointsOf } from './rates.js';

/** An interval that is expected to reach this share of the limit stays within it four times in five. */
const HEADROOM = 0.7;
const MAX_SAMPLES = 1e12;

export interface SamplesNeeded {
  /** For each sampled side. */
  samples: number;
  /** The base had no failure to work from, so it may take many more. */
  atLeast: boolean;
}

/** What `trials` faults would show on average, if `share` of them were hits. */
function expected(row: Counts, trials: number, share: number, scale: number): Estimate {
  return estimate({ hits: Math.min(1, share) * trials, trials, exact: row.exhaustive }, scale);
}

/** The size at which a candidate that equals the base would be called unchanged. */
export function samplesNeeded(
  base: Counts,
  candidate: Counts,
  metrics: readonly MetricCheck['metric'][],
  { failOn }: Thresholds,
): SamplesNeeded {
  const sampled = [base, candidate].filter(({ exhaustive }) => !exhaustive);
  const [before = 0, after = 0] = [base, candidate].map((row) => pointsOf(row, failuresOf(row, failOn)));
  const limit = riseToRuleOut(base, candidate, failOn);
  // With nothing to go by, suppose as many failing points as the samples could easily have missed.
  const points = limit > 0 ? before : after || Math.min(...sampled.map((row) => pointsOf(row, 1)));
  const isEnough = (samples: number, metric: MetricCheck['metric']): boolean => {
    if (metric === 'recovery') {
      const rate = (row: Counts): Estimate =>
        expected(row, (samples * row.activated) / row.injected, base.recovered / base.activated, 1);
      return -difference(rate(base), rate(candidate)).low <= HEADROOM * RESOLUTION;
    }
    const failing = (row: Counts): Estimate =>
      expected(row, samples, points / row.population, row.population);
    return difference(failing(base), failing(candidate)).high <= HEADROOM * (limit || points);
  };
  let samples = 1.5 * Math.min(...sampled.map(({ injected }) => injected));
  while (samples < MAX_SAMPLES && !metrics.every((metric) => isEnough(samples, metric))) samples *= 1.1;
  const step = 10 ** Math.max(0, Math.floor(Math.log10(samples)) - 1);
  return {
    samples: Math.ceil(samples / step) * step,
    atLeast: limit === 0 && metrics.includes('extrapolatedFailures'),
  };
}
