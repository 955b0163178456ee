import type { MicroCost, WebMeasurement } from '../store/measurements.js';
import { proportionCheck } from './compare-cells.js';
import {
  DEFAULT_MIN_INCREASE,
  directionOf,
  type MetricCheck,
  type Pair,
  RESOLUTION,
  reaches,
  type Thresholds,
} from './gate.js';
import type { Group } from './group.js';
import type { Proportion } from './intervals.js';
import { spread, sum } from './means.js';
import { relativeChange, valuesOf } from './web.js';

/** Tracking is left out: it is the cost of a call, less that of `base`. */
const COST_METRICS = { call: 'callCost', recovery: 'recoveryCost' } as const;

/** One interface's costs. Instruction counts repeat exactly, so there is nothing to test. */
export function compareCosts(
  base: Group<MicroCost>,
  candidate: Group<MicroCost>,
  thresholds: Thresholds,
): Pair {
  const checks = Object.entries(COST_METRICS).flatMap(([stored, metric]): MetricCheck[] => {
    const [before, after] = [base, candidate].map(
      (side) => side.find((cost) => cost.metric === stored)?.values.mean,
    );
    if (before === undefined || after === undefined) return [];
    const difference = after - before;
    return [
      {
        metric,
        base: before,
        candidate: after,
        difference,
        interval: null,
        direction: directionOf(difference),
        exact: true,
        tooSmall: false,
        large: reaches(difference, (thresholds.minIncrease ?? DEFAULT_MIN_INCREASE) * before),
        p: difference === 0 ? 1 : 0,
      },
    ];
  });
  return {
    target: candidate[0].labels.interface,
    model: null,
    baseVariant: base[0].labels.variant,
    candidateVariant: candidate[0].labels.variant,
    checks,
    obstacle: checks.length > 0 ? null : 'no cost was measured on both sides',
  };
}

function failedShare(side: readonly WebMeasurement[]): Proportion {
  const hits = sum(valuesOf(side, 'failed'));
  return { hits, trials: Math.max(1, hits, sum(valuesOf(side, 'requests'))), exact: false };
}

/** One configuration's repetitions on each side. */
export function compareWeb(
  base: Group<WebMeasurement>,
  candidate: Group<WebMeasurement>,
  thresholds: Thresholds,
  interleaved: boolean,
): Pair {
  const checks: MetricCheck[] = [];
  for (const [metric, harm] of [
    ['requestsPerSecond', -1],
    ['instructionsPerRequest', 1],
  ] as const) {
    const change = relativeChange(base, candidate, metric, interleaved);
    if (!change) continue;
    const { value, interval, p } = change;
    const before = Math.exp(spread(valuesOf(base, metric).filter(Boolean).map(Math.log)).mean);
    checks.push({
      metric,
      base: before,
      candidate: before * (1 + value),
      difference: before * value,
      interval: interval && { low: before * interval.low, high: before * interval.high },
      direction: directionOf(harm * value),
      exact: false,
      large: reaches(value, thresholds.minIncrease ?? DEFAULT_MIN_INCREASE),
      tooSmall: !interval || Math.max(harm * interval.low, harm * interval.high) > RESOLUTION,
      p,
    });
  }
  const [before, after] = [failedShare(base), failedShare(candidate)];
  const failed = proportionCheck('failedRequests', [before, 1], [after, 1]);
  // No request should ever fail, so a first failure is not put down to chance.
  const first = before.hits === 0 && after.hits > 0;
  checks.push({ ...failed, large: true, tooSmall: false, ...(first ? { exact: true, p: 0 } : {}) });
  const [{ labels }] = candidate;
  return {
    target: 'web',
    model: labels.faults,
    baseVariant: base[0].labels.variant,
    candidateVariant: labels.variant,
    checks,
    obstacle: null,
  };
}
