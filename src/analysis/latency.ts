import { sum } from './means.js';

export interface Latency {
  count: number;
  mean: number;
  p10: number;
  p50: number;
  p90: number;
  p99: number;
  max: number;
}

/** From a whole number to the change in height there, so that a wide block costs no more than a narrow one. */
export type Histogram = Map<number, number>;

/** Counts each of the `width` values from `first` on, `height` times. */
export function addBlock(histogram: Histogram, first: number, width: number, height: number): void {
  histogram.set(first, (histogram.get(first) ?? 0) + height);
  histogram.set(first + width, (histogram.get(first + width) ?? 0) - height);
}

/** Percentiles are by nearest rank. */
export function summarizeLatency(histogram: Histogram): Latency | null {
  if (histogram.size === 0) return null;
  const edges = [...histogram].sort(([a], [b]) => a - b);
  let level = 0;
  const blocks = edges.map(([first, change], index) => {
    level += change;
    const width = (edges[index + 1]?.[0] ?? first) - first;
    return { first, width, height: level, weight: width * level };
  });
  const count = sum(blocks.map(({ weight }) => weight));
  const percentile = (percent: number): number => {
    let rank = Math.ceil((percent * count) / 100);
    for (const { first, height, weight } of blocks) {
      if (rank <= weight) return first + Math.ceil(rank / height) - 1;
      rank -= weight;
    }
    return Number.NaN;
  };
  return {
    count,
    mean: sum(blocks.map(({ first, width, weight }) => (first + (width - 1) / 2) * weight)) / count,
    p10: percentile(10),
    p50: percentile(50),
    p90: percentile(90),
    p99: percentile(99),
    max: percentile(100),
  };
}
