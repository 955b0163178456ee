import { distinct, groupBy } from '../../analysis/group.js';
import type { RelativeChange, WebSummary } from '../../analysis/web.js';
import type { Measurement, MicroCost, MicroLines, MicroMeasurement } from '../../store/measurements.js';
import type { Report } from '../data.js';
import { change, count, decimal, NONE, percent, plusMinus } from '../format.js';
import { PAPER } from '../paper.js';
import { type Column, type Table, tabulate, when } from './table.js';

export const COST_TITLES: Record<MicroCost['metric'], string> = {
  call: 'Cost of a call',
  tracking: 'Figure 6(a): tracking cost a call',
  recovery: 'Figure 6(b): recovery cost a descriptor',
  reboot: 'Cost of the micro-reboot itself',
};

export const LINES_TITLE = 'Figure 6(c): lines of code';
export const LINE_KINDS: readonly [keyof MicroLines['values'], string][] = [
  ['idl', 'IDL'],
  ['generated', 'Generated'],
  ['c3', 'C³ stubs'],
  ['service', 'In the service'],
];

export function costsByMetric(measurements: readonly MicroMeasurement[]): [MicroCost, ...MicroCost[]][] {
  return groupBy(
    measurements.filter((measurement): measurement is MicroCost => measurement.metric in COST_TITLES),
    ({ metric }) => metric,
  );
}

export function lineCounts(measurements: readonly MicroMeasurement[]): MicroLines[] {
  return measurements.filter((measurement) => measurement.metric === 'lines');
}

export function costOf(
  costs: readonly MicroCost[],
  name: string,
  variant: string,
): MicroCost['values'] | undefined {
  return costs.find(({ labels }) => labels.interface === name && labels.variant === variant)?.values;
}

function ratioOf(upper: number | null | undefined, lower: number | null | undefined): string {
  return typeof upper === 'number' && lower ? (upper / lower).toFixed(3) : NONE;
}

/** Each variant against the one that it sets out to improve on. */
const RATIOS = [
  ['superglue', 'c3'],
  ['hardened', 'superglue'],
] as const;

function ratioColumns<Item>(
  variants: readonly string[],
  mean: (item: Item, variant: string) => number | null | undefined,
): Column<Item>[] {
  return RATIOS.filter((pair) => pair.every((variant) => variants.includes(variant))).map(
    ([upper, lower]) => [`${upper} / ${lower}`, (item) => ratioOf(mean(item, upper), mean(item, lower))],
  );
}

function costTable(costs: [MicroCost, ...MicroCost[]]): Table {
  const variants = distinct(costs.map(({ labels }) => labels.variant));
  return tabulate<string>(
    `${COST_TITLES[costs[0].metric]} (guest instructions, mean ± deviation)`,
    distinct(costs.map(({ labels }) => labels.interface)),
    [['Interface', (name) => name]],
    [
      ...variants.map(
        (variant): Column<string> => [
          variant,
          (name) => {
            const cost = costOf(costs, name, variant);
            return cost ? plusMinus(cost.mean, cost.deviation) : NONE;
          },
        ],
      ),
      ...ratioColumns<string>(variants, (name, variant) => costOf(costs, name, variant)?.mean),
    ],
  );
}

function functionTable(measurements: readonly MicroMeasurement[]): Table {
  const rows = groupBy(
    measurements.filter((measurement) => measurement.metric === 'function'),
    ({ labels }) => labels.function,
  );
  type Row = (typeof rows)[number];
  const mean = (row: Row, variant: string): number | null =>
    row.find(({ labels }) => labels.variant === variant)?.values.mean ?? null;
  const variants = distinct(rows.flat().map(({ labels }) => labels.variant));
  return tabulate<Row>(
    'Cost of each function (guest instructions, mean)',
    rows,
    [['Function', ([{ labels }]) => labels.function]],
    [
      ...variants.map((variant): Column<Row> => [variant, (row) => decimal(mean(row, variant))]),
      ...ratioColumns<Row>(variants, mean),
    ],
  );
}

export function microTables(measurements: readonly MicroMeasurement[]): Table[] {
  const functions = functionTable(measurements);
  return [
    ...costsByMetric(measurements).map(costTable),
    ...when<Table>(functions.rows.length > 0, functions),
    tabulate(
      LINES_TITLE,
      lineCounts(measurements),
      [['Interface', ({ labels }) => labels.interface]],
      LINE_KINDS.map(([kind, label]) => [label, ({ values }) => count(values[kind])]),
    ),
  ];
}

export function configurationName({ variant, faults, platform }: WebSummary): string {
  return variant + (faults === 'none' ? '' : `, ${faults}`) + (platform === 'native' ? ' (native)' : '');
}

export function webTables(configurations: readonly WebSummary[]): Table[] {
  const names: Column<WebSummary>[] = [['Configuration', configurationName]];
  const against = (found: RelativeChange | null): string =>
    found ? change(found.value, found.interval) : NONE;
  const printed = ({ variant, faults }: WebSummary): string => {
    const row = PAPER.figure7.find((row) => row.variant === variant && row.faults === (faults !== 'none'));
    return row ? `-${row.slowdown}` : NONE;
  };
  const kinds = ({ failures }: WebSummary): string =>
    Object.entries(failures)
      .flatMap(([kind, total]) => (total > 0 ? [`${kind} ${count(total)}`] : []))
      .join(', ');
  return [
    tabulate(
      'Figure 7: web server throughput',
      configurations,
      names,
      [
        ['Repetitions', (row) => count(row.repetitions)],
        ['Requests a second', ({ requestsPerSecond: { mean, deviation } }) => plusMinus(mean, deviation)],
        ['Against base', (row) => against(row.throughputChange)],
        ['Paper', printed],
        ['Instructions a request', (row) => count(row.instructionsPerRequest?.mean ?? null)],
        ['Against base', (row) => against(row.instructionChange)],
      ],
      [
        'Mean ± deviation. Brackets hold 95% intervals over paired repetitions. A native server runs on the host, not in QEMU, so it is a reference only.',
      ],
    ),
    tabulate('Web server latency (ms) and failed requests', configurations, names, [
      ...(['p50', 'p90', 'p99', 'max'] as const).map(
        (name): Column<WebSummary> => [name, (row) => decimal(row.latency[name])],
      ),
      ['Crashes', (row) => count(row.crashes)],
      ['Requests', (row) => count(row.requests)],
      ['Failed', (row) => count(row.failed) + (kinds(row) && ` (${kinds(row)})`)],
      ['Bodies checked', (row) => count(row.checked)],
      ['Silent seconds', (row) => count(row.silentSeconds)],
    ]),
    tabulate(
      'Web server under load: where the time goes',
      configurations.filter(({ platform }) => platform === 'emulated'),
      names,
      [
        ['Instructions a request', ({ usage }) => count(usage.loadedInstructions)],
        ['Guest running', ({ usage }) => percent(usage.guestCpu)],
        ['Guest waiting', ({ usage }) => percent(usage.guestAsleep)],
        ['Forwarding', ({ usage }) => percent(usage.forwarderCpu)],
      ],
      [
        'The guest is the bottleneck if it seldom waits. What running and waiting leave of 100% is time in which the host had no processor for it.',
      ],
    ),
  ];
}

/** For a benchmark whose measurements have no layout of their own. */
export function measurementTables(measurements: readonly Measurement[]): Table[] {
  return groupBy(measurements, ({ metric }) => metric).map((group) =>
    tabulate<Measurement>(
      group[0].metric,
      group,
      distinct(group.flatMap(({ labels }) => Object.keys(labels))).map((name) => [
        name,
        ({ labels }) => labels[name] ?? NONE,
      ]),
      distinct(group.flatMap(({ values }) => Object.keys(values))).map((name) => [
        name,
        ({ values }) => values[name]?.toLocaleString('en-US') ?? NONE,
      ]),
    ),
  );
}

export function benchmarkTables({ micro, web, speed }: Report): Table[] {
  return [
    ...(micro ? microTables(micro.measurements) : []),
    ...(web ? webTables(web.configurations) : []),
    ...(speed ? measurementTables(speed.measurements) : []),
  ];
}
