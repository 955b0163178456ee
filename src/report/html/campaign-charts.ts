import { distinct, groupBy } from '../../analysis/group.js';
import { type Row, shareOf } from '../../analysis/rates.js';
import type { Outcome } from '../../inject/types.js';
import type { ProfiledRow, ReportRow } from '../data.js';
import { paperRowFor } from '../paper.js';
import { byVariantAndModel } from '../tables/campaigns.js';
import type { TrendPoint } from '../trend.js';
import { FIRMWARE_WORDS, groupName, outcomeWord, rowName } from '../words.js';
import { type ChartSpec, grid } from './chart.js';

const STACKED: readonly Outcome[] = [
  'recovered',
  'undetected',
  'segfault',
  'propagated',
  'hang',
  'safe-stop',
  'error',
];
/** These are drawn only in a run that has them. */
const RARE: readonly Outcome[] = ['error', 'safe-stop'];

function outcomeChart(title: string, rows: readonly Row[], labels: string[]): ChartSpec {
  const shown = STACKED.filter((outcome) => !RARE.includes(outcome) || rows.some((row) => row[outcome] > 0));
  const { series } = grid(labels, shown, (_, outcome, x) =>
    rows[x]?.injected ? { y: shareOf(rows[x], outcome) } : null,
  );
  return {
    title,
    kind: 'stack',
    yTitle: 'share of the fault space',
    percent: true,
    labels,
    series: series.map((one) => ({ ...one, label: outcomeWord(rows[0] as Row, one.label as Outcome) })),
  };
}

export function outcomeCharts(rows: readonly Row[]): ChartSpec[] {
  return byVariantAndModel(rows).map((group) =>
    outcomeChart(
      `Outcomes: ${groupName(group[0])}`,
      group,
      group.map((row) => row.target),
    ),
  );
}

export function firmwareOutcomeChart(rows: readonly ReportRow[]): ChartSpec {
  const chart = outcomeChart('What the faults did', rows, rows.map(rowName));
  const label = (text: string): string =>
    text === FIRMWARE_WORDS.propagated && rows.some((row) => row.reported) ? 'wrong, silently or not' : text;
  return { ...chart, series: chart.series.map((one) => ({ ...one, label: label(one.label) })) };
}

export function recoveryCharts(rows: readonly Row[]): ChartSpec[] {
  const recovering = rows.filter((row) =>
    rows.some((peer) => peer.variant === row.variant && peer.recovered > 0),
  );
  return groupBy(recovering, (row) => row.model).map((group) => {
    const targets = distinct(group.map((row) => row.target));
    const measured = grid(targets, distinct(group.map((row) => row.variant)), (target, variant) => {
      const row = group.find((row) => row.target === target && row.variant === variant);
      return row?.recovery == null ? null : { y: row.recovery, ...row.recoveryInterval };
    });
    const printed = grid(targets, ['paper, as printed'], (target) => {
      const row = group.map(paperRowFor).find((row) => row?.target === target);
      return row && { y: Number.parseFloat(row.recovery) / 100 };
    });
    return {
      title: `Recovery with 95% intervals: ${group[0].model}${group[0].model === 'all-registers' ? ' (mostly damage to esp)' : ''}`,
      kind: 'bars',
      yTitle: 'share of activated faults',
      percent: true,
      labels: targets,
      series: [...measured.series, ...printed.series],
    };
  });
}

export function latencyCharts(profiles: readonly ProfiledRow[]): ChartSpec[] {
  const nameOf = ({ row }: ProfiledRow): string => groupName(row);
  return (['detectionLatency', 'recoveryLatency'] as const).map((kind) => ({
    title: `${kind === 'detectionLatency' ? 'Detection' : 'Recovery'} latency: median, 10th to 90th percentile`,
    kind: 'bars',
    yTitle: 'guest instructions',
    logarithmic: true,
    ...grid(
      distinct(profiles.map(({ row }) => row.target)),
      distinct(profiles.map(nameOf)),
      (target, name) => {
        const latency = profiles.find((one) => one.row.target === target && nameOf(one) === name)?.profile[
          kind
        ];
        return latency && { y: latency.p50, low: latency.p10, high: latency.p90 };
      },
    ),
  }));
}

/** Two runs belong on one line only if they agree in these. */
const ALIKE = ['variant', 'model', 'setting', 'scope'] as const;

/** A line for each target of `rows`: its recovery, or its failures where nothing ever recovers. */
export function trendCharts(rows: readonly Row[], history: readonly TrendPoint[]): ChartSpec[] {
  return byVariantAndModel(rows).map((group) => {
    const [first] = group;
    const past = history
      .map(({ run, rows }) => ({
        run,
        rows: rows.filter((row) => ALIKE.every((field) => row[field] === first[field])),
      }))
      .filter(({ rows }) => rows.length > 0);
    const recovers = past.some(({ rows }) => rows.some((row) => row.recovered > 0));
    return {
      title: `${recovers ? 'Recovery' : 'Failures'} by run: ${groupName(group[0])}`,
      kind: 'lines',
      yTitle: `share of ${recovers ? 'activated' : 'injected'} faults`,
      xTitle: 'run and day',
      percent: true,
      ...grid(
        past.map(({ run }) => `${run.id} (${run.startedAt.slice(5, 10)})`),
        group.map((row) => row.target),
        (_, target, x) => {
          const row = past[x]?.rows.find((row) => row.target === target);
          if (!row) return null;
          const trials = row.injected - row.error;
          if (!recovers) return trials > 0 ? { y: row.failures / trials } : null;
          return row.recovery === null ? null : { y: row.recovery, ...row.recoveryInterval };
        },
      ),
    };
  });
}
