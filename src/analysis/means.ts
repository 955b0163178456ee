import jStat from 'jstat';
import { CONFIDENCE, type Estimate } from './intervals.js';

export interface Spread {
  mean: number;
  /** The sample's standard deviation; null for a single value. */
  deviation: number | null;
}

export interface MeanDifference extends Estimate {
  /** One-sided, in the direction of the difference seen. */
  p: number;
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function spread(values: readonly number[]): Spread {
  return { mean: jStat.mean(values), deviation: values.length > 1 ? jStat.stdev(values, true) : null };
}

function varianceOfMean(values: readonly number[]): number {
  return jStat.stdev(values, true) ** 2 / values.length;
}

function student(value: number, variance: number, freedom: number): MeanDifference {
  if (variance === 0) return { value, low: value, high: value, p: value === 0 ? 1 : 0 };
  const error = Math.sqrt(variance);
  const half = error * jStat.studentt.inv((1 + CONFIDENCE) / 2, freedom);
  return {
    value,
    low: value - half,
    high: value + half,
    p: jStat.studentt.cdf(-Math.abs(value) / error, freedom),
  };
}

/** Welch's test of `candidate - base`; null unless each has two values. */
export function welch(base: readonly number[], candidate: readonly number[]): MeanDifference | null {
  if (base.length < 2 || candidate.length < 2) return null;
  const first = varianceOfMean(base);
  const second = varianceOfMean(candidate);
  const freedom =
    (first + second) ** 2 / (first ** 2 / (base.length - 1) + second ** 2 / (candidate.length - 1));
  return student(jStat.mean(candidate) - jStat.mean(base), first + second, freedom);
}

/** The paired t test, given each pair's difference; null for fewer than two. */
export function paired(differences: readonly number[]): MeanDifference | null {
  if (differences.length < 2) return null;
  return student(jStat.mean(differences), varianceOfMean(differences), differences.length - 1);
}
