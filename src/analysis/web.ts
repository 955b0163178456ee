import { WEB_FAILURES, type WebFailure, type WebMeasurement } from '../store/measurements.js';
import { type Group, groupBy } from './group.js';
import type { Interval } from './intervals.js';
import { paired, type Spread, spread, sum, welch } from './means.js';

export type WebMetric = 'requestsPerSecond' | 'instructionsPerRequest';

/** `candidate / base - 1`, from geometric means. */
export interface RelativeChange {
  value: number;
  /** Null with a single repetition. */
  interval: Interval | null;
  p: number;
}

export interface WebSummary {
  variant: string;
  faults: string;
  platform: 'emulated' | 'native';
  repetitions: number;
  requests: number;
  /** Totals over all repetitions, never means. */
  failed: number;
  failures: Record<WebFailure, number>;
  crashes: number;
  checked: number;
  silentSeconds: number;
  /** Means under load, which show where the bottleneck is. */
  usage: Record<'loadedInstructions' | 'guestCpu' | 'guestAsleep' | 'forwarderCpu', number | null>;
  requestsPerSecond: Spread;
  instructionsPerRequest: Spread | null;
  /** Against `base` without faults; null for that and for a native server. */
  throughputChange: RelativeChange | null;
  instructionChange: RelativeChange | null;
  /** Milliseconds: the mean of the repetitions' percentiles, and the longest request of all. */
  latency: Record<'p50' | 'p90' | 'p99' | 'max', number | null>;
  /** Of the first repetition. */
  series: WebMeasurement['series'];
}

export function byConfiguration(measurements: readonly WebMeasurement[]): Group<WebMeasurement>[] {
  return groupBy(measurements, ({ labels }) => [labels.variant, labels.faults]);
}

export function valuesOf(
  measurements: readonly WebMeasurement[],
  name: keyof WebMeasurement['values'],
): number[] {
  return measurements.map(({ values }) => values[name]).filter((value) => value !== null);
}

/** Repetitions of one run were `interleaved`, so pairing them cancels the host's drift. */
export function relativeChange(
  base: readonly WebMeasurement[],
  candidate: readonly WebMeasurement[],
  metric: WebMetric,
  interleaved: boolean,
): RelativeChange | null {
  const logarithms = (side: readonly WebMeasurement[]): Map<string, number> =>
    new Map(
      side.flatMap(({ labels, values }) =>
        values[metric] ? [[labels.repetition, Math.log(values[metric])]] : [],
      ),
    );
  const before = logarithms(base);
  const after = logarithms(candidate);
  if (before.size === 0 || after.size === 0) return null;
  const differences = [...after].flatMap(([repetition, value]) => {
    const partner = before.get(repetition);
    return partner === undefined ? [] : [value - partner];
  });
  const test = interleaved ? paired(differences) : welch([...before.values()], [...after.values()]);
  if (!test) {
    const value = Math.expm1(spread([...after.values()]).mean - spread([...before.values()]).mean);
    return { value, interval: null, p: 1 };
  }
  return {
    value: Math.expm1(test.value),
    interval: { low: Math.expm1(test.low), high: Math.expm1(test.high) },
    p: test.p,
  };
}

export function summarizeWeb(measurements: readonly WebMeasurement[]): WebSummary[] {
  const configurations = byConfiguration(measurements);
  const base = configurations.find(([{ labels }]) => labels.variant === 'base' && labels.faults === 'none');
  return configurations.map((group) => {
    const [{ labels, series }] = group;
    const total = (name: keyof WebMeasurement['values']): number => sum(valuesOf(group, name));
    const average = (name: keyof WebMeasurement['values']): Spread | null =>
      valuesOf(group, name).length > 0 ? spread(valuesOf(group, name)) : null;
    const change = (metric: WebMetric): RelativeChange | null =>
      base && base !== group && labels.platform === 'emulated'
        ? relativeChange(base, group, metric, true)
        : null;
    const longest = valuesOf(group, 'max');
    return {
      variant: labels.variant,
      faults: labels.faults,
      platform: labels.platform,
      repetitions: group.length,
      requests: total('requests'),
      failed: total('failed'),
      failures: Object.fromEntries(WEB_FAILURES.map((kind) => [kind, total(kind)])) as WebSummary['failures'],
      crashes: sum(group.map((repetition) => repetition.series.faults.length)),
      checked: total('checked'),
      silentSeconds: total('silentSeconds'),
      usage: {
        loadedInstructions: average('loadedInstructions')?.mean ?? null,
        guestCpu: average('guestCpu')?.mean ?? null,
        guestAsleep: average('guestAsleep')?.mean ?? null,
        forwarderCpu: average('forwarderCpu')?.mean ?? null,
      },
      requestsPerSecond: spread(valuesOf(group, 'requestsPerSecond')),
      instructionsPerRequest: average('instructionsPerRequest'),
      throughputChange: change('requestsPerSecond'),
      instructionChange: change('instructionsPerRequest'),
      latency: {
        p50: average('p50')?.mean ?? null,
        p90: average('p90')?.mean ?? null,
        p99: average('p99')?.mean ?? null,
        max: longest.length > 0 ? Math.max(...longest) : null,
      },
      series,
    };
  });
}
