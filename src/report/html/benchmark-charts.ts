import { distinct } from '../../analysis/group.js';
import type { Spread } from '../../analysis/means.js';
import type { WebSummary } from '../../analysis/web.js';
import type { MicroMeasurement } from '../../store/measurements.js';
import {
  COST_TITLES,
  configurationName,
  costOf,
  costsByMetric,
  LINE_KINDS,
  LINES_TITLE,
  lineCounts,
} from '../tables/benchmarks.js';
import { type ChartSpec, type ChartValue, grid } from './chart.js';

function withDeviation({ mean, deviation }: Spread): ChartValue {
  return deviation ? { y: mean, low: mean - deviation, high: mean + deviation } : { y: mean };
}

export function microCharts(measurements: readonly MicroMeasurement[]): ChartSpec[] {
  const lines = lineCounts(measurements);
  const kinds = new Map(LINE_KINDS.map(([kind, label]) => [label, kind]));
  return [
    ...costsByMetric(measurements).map(
      (costs): ChartSpec => ({
        title: COST_TITLES[costs[0].metric],
        kind: 'bars',
        yTitle: 'guest instructions, mean ± deviation',
        ...grid(
          distinct(costs.map(({ labels }) => labels.interface)),
          distinct(costs.map(({ labels }) => labels.variant)),
          (name, variant) => {
            const cost = costOf(costs, name, variant);
            return cost && withDeviation(cost);
          },
        ),
      }),
    ),
    {
      title: LINES_TITLE,
      kind: 'bars',
      yTitle: 'lines',
      ...grid(
        lines.map(({ labels }) => labels.interface),
        [...kinds.keys()],
        (_, label, x) => lines[x] && { y: lines[x].values[kinds.get(label) ?? 'idl'] },
      ),
    },
  ];
}

/** The guest's configurations only: a native server is so much faster that it would flatten them. */
export function webCharts(all: readonly WebSummary[]): ChartSpec[] {
  const configurations = all.filter(({ platform }) => platform === 'emulated');
  const crashes = configurations.flatMap(({ variant, series }) =>
    series.faults.map(({ second, target }) => ({
      x: second,
      y:
        (series.throughput.findLast((sample) => sample.second <= second) ?? series.throughput[0])
          ?.requestsPerSecond ?? 0,
      note: `${target} in ${variant}`,
    })),
  );
  return [
    {
      title: 'Figure 7: throughput over the first repetition',
      kind: 'lines',
      xTitle: 'seconds',
      yTitle: 'requests a second',
      series: [
        ...configurations.map((configuration) => ({
          label: configurationName(configuration),
          points: configuration.series.throughput.map((sample) => ({
            x: sample.second,
            y: sample.requestsPerSecond,
          })),
        })),
        { label: 'fault injected', points: crashes, marks: true },
      ].filter(({ points }) => points.length > 0),
    },
    {
      title: 'Throughput over all repetitions',
      kind: 'bars',
      yTitle: 'requests a second, mean ± deviation',
      ...grid(
        configurations.map(configurationName),
        ['in QEMU'],
        (_, __, x) => configurations[x] && withDeviation(configurations[x].requestsPerSecond),
      ),
    },
  ];
}
