import jStat from 'jstat';

export const CONFIDENCE = 0.95;

export interface Interval {
  low: number;
  high: number;
}

export interface Estimate extends Interval {
  value: number;
}

export interface Proportion {
  hits: number;
  trials: number;
  /** The trials are the whole population, so there is no sampling error. */
  exact: boolean;
}

function zScore(confidence: number): number {
  return jStat.normal.inv((1 + confidence) / 2, 0, 1);
}

const Z: number = zScore(CONFIDENCE);

/** Wilson's score interval. There must be at least one trial. */
export function wilson(hits: number, trials: number): Interval {
  const centre = (hits + (Z * Z) / 2) / (trials + Z * Z);
  const half = (Z * Math.sqrt((hits * (trials - hits)) / trials + (Z * Z) / 4)) / (trials + Z * Z);
  return { low: hits === 0 ? 0 : centre - half, high: hits === trials ? 1 : centre + half };
}

/** The proportion and its interval, times `scale`. */
export function estimate({ hits, trials, exact }: Proportion, scale = 1): Estimate {
  const value = scale === trials ? hits : (hits / trials) * scale;
  if (exact) return { value, low: value, high: value };
  const { low, high } = wilson(hits, trials);
  return { value, low: low * scale, high: high * scale };
}

/** `candidate - base` for independent estimates. On Wilson intervals this is Newcombe's hybrid score method. */
export function difference(base: Estimate, candidate: Estimate): Estimate {
  const value = candidate.value - base.value;
  return {
    value,
    low: value - Math.hypot(candidate.value - candidate.low, base.high - base.value),
    high: value + Math.hypot(candidate.high - candidate.value, base.value - base.low),
  };
}

/**
 * The samples that put every share of the injected faults within `margin` (0.01 for ±1%), whatever it turns out
 * to be. The recovery rate rests on the activated faults alone, so its interval can be wider.
 */
export function samplesForMargin(margin: number, confidence: number = CONFIDENCE): number {
  return Math.ceil((zScore(confidence) / (2 * margin)) ** 2);
}
