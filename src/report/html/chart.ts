import { dataElement, type Markup, markup } from './markup.js';

interface Point {
  /** An index into the chart's labels, or a number where it has none. */
  x: number;
  y: number;
  low?: number;
  high?: number;
  note?: string;
}

/** What reports/assets/charts.js draws. */
export interface ChartSpec {
  title: string;
  kind: 'stack' | 'bars' | 'lines';
  labels?: string[];
  xTitle?: string;
  yTitle: string;
  percent?: boolean;
  logarithmic?: boolean;
  /** `marks` are drawn as crosses with no line. */
  series: { label: string; points: Point[]; marks?: boolean }[];
}

export type ChartValue = Omit<Point, 'x'> | null | undefined;

export function grid<Name extends string>(
  labels: string[],
  names: readonly Name[],
  valueAt: (label: string, name: Name, x: number) => ChartValue,
): Pick<ChartSpec, 'labels' | 'series'> {
  const series = names.map((name) => ({
    label: name,
    points: labels.flatMap((label, x) => {
      const value = valueAt(label, name, x);
      return value ? [{ x, ...value }] : [];
    }),
  }));
  return { labels, series: series.filter(({ points }) => points.length > 0) };
}

export function figures(charts: readonly ChartSpec[]): Markup {
  const drawn = charts
    .filter((chart) => chart.series.length > 0)
    .map(
      (chart) =>
        markup`<figure class="chart"><div><canvas role="img" aria-label="${chart.title}"></canvas></div><button type="button">Save PNG</button>${dataElement(chart)}</figure>\n`,
    );
  return markup`<div class="charts">${drawn}</div>`;
}
