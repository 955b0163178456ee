import { groupBy } from '../analysis/group.js';
import type { Latency } from '../analysis/latency.js';
import { sum } from '../analysis/means.js';
import type { Place } from '../analysis/profile.js';
import { FAILURES, type Row } from '../analysis/rates.js';
import { type ProfiledRow, worstPlaces } from './data.js';
import { bracket, cellName, count, location, NONE, percent, rate } from './format.js';
import { PAPER, type PaperRow, paperRowFor } from './paper.js';
import { type Column, type Table, tabulate, when } from './table.js';

export const CELL_COLUMNS: readonly Column<Row>[] = [
  ['Target', (row) => row.target],
  ['Variant', (row) => row.variant],
  ['Model', (row) => row.model],
];

export const RATE_NOTE =
  'Activation is the share of injected faults that were not undetected; recovery is the share of those that were recovered. Brackets hold 95% Wilson intervals.';

function countColumns<Key extends string>(...keys: Key[]): Column<Record<Key, number>>[] {
  return keys.map((key) => [key.charAt(0).toUpperCase() + key.slice(1), (row) => count(row[key])]);
}

export function byVariantAndModel(rows: readonly Row[]): [Row, ...Row[]][] {
  return groupBy(rows, (row) => [row.variant, row.model]);
}

/** What a reader must know in order to trust the row. */
export function remarksOn({ target, doubt, notes }: Row): string[] {
  const doubts = doubt ? [`These verdicts are in doubt, because a control failed: ${doubt}.`] : [];
  return [...doubts, ...notes].map((text) => `${target}: ${text}`);
}

/** Our Table II, once for each variant and model. */
export function outcomeTables(rows: readonly Row[]): Table[] {
  return byVariantAndModel(rows).map((group) => {
    const some = (test: (row: Row) => unknown): boolean => group.some(test);
    const paper = (label: string, key: 'activation' | 'recovery'): Column<Row>[] =>
      when<Column<Row>>(some(paperRowFor), [label, (row) => paperRowFor(row)?.[key] ?? NONE]);
    return tabulate<Row>(
      `Outcomes: ${group[0].variant}, ${group[0].model}${group[0].setting ? ` (${group[0].setting})` : ''}`,
      group,
      [['Target', (row) => row.target + (row.complete ? '' : ' (unfinished)')]],
      [
        ...countColumns('injected', 'recovered', 'segfault', 'propagated', 'hang', 'undetected'),
        ...when<Column<Row>>(
          some((row) => row['safe-stop'] > 0),
          ...countColumns('safe-stop'),
        ),
        ...when<Column<Row>>(
          some((row) => row.error > 0),
          ...countColumns('error'),
        ),
        ['Activation', (row) => rate(row.activation, row.activationInterval)],
        ...paper('Paper', 'activation'),
        ['Recovery', (row) => rate(row.recovery, row.recoveryInterval)],
        ...paper('Paper', 'recovery'),
      ],
      [
        ...when<string>(
          some((row) => row.exhaustive && row.complete),
          'Rates without an interval are exact: they count every point of the fault space.',
        ),
        ...when<string>(
          some((row) => row.error > 0),
          'Errors are failures of the runner or QEMU, and are in no rate.',
        ),
        ...when<string>(
          some((row) => !row.complete),
          'An unfinished row covers mostly early instructions, so its rates are biased and have no interval.',
        ),
        ...group.flatMap(remarksOn),
      ],
    );
  });
}

export function paperTable(): Table {
  return tabulate<PaperRow>(
    "The paper's Table II, as printed",
    PAPER.table2,
    [['Target', (row) => row.target]],
    [
      ...countColumns('injected', 'recovered', 'segfault', 'propagated', 'other', 'undetected'),
      ['Activation', (row) => row.activation],
      ['Recovery', (row) => row.recovery],
    ],
    [`From ${PAPER.source}.`],
  );
}

export function extrapolationTable(rows: readonly Row[]): Table {
  return tabulate(
    'Failures in the whole fault space',
    groupBy(rows, (row) => [row.model, row.target]).flat(),
    CELL_COLUMNS,
    [
      ['Instructions', (row) => count(row.instructions)],
      ['Fault space', (row) => count(row.space)],
      ['Failures seen', (row) => count(row.failures)],
      [
        'Extrapolated',
        (row) => count(row.extrapolatedFailures) + bracket(row.extrapolatedFailuresInterval, count),
      ],
    ],
    [
      'Space size × failures / samples. A percentage flatters the variant that runs longer; this count does not.',
    ],
  );
}

export function causeTable(rows: readonly Row[]): Table {
  const causes = byVariantAndModel(rows).flatMap((group) =>
    groupBy(
      group.flatMap((row) =>
        row.causes
          .filter(({ outcome }) => outcome === 'error' || FAILURES.includes(outcome))
          .map((cause) => ({ ...cause, row })),
      ),
      ({ outcome, cause }) => [outcome, cause],
    )
      .map((same) => ({ ...same[0], same, total: sum(same.map((cause) => cause.count)) }))
      .sort((a, b) => b.total - a.total),
  );
  return tabulate(
    'Failures by cause',
    causes,
    [
      ['Variant', ({ row }) => row.variant],
      ['Model', ({ row }) => row.model],
      ['Outcome', ({ outcome }) => outcome],
      ['Cause', ({ cause }) => cause],
      ['Targets', ({ same }) => same.map((cause) => `${cause.row.target} ${count(cause.count)}`).join(', ')],
    ],
    [['Total', ({ total }) => count(total)]],
  );
}

export function placeTable({ row, profile }: ProfiledRow, kind: 'lines' | 'functions', limit: number): Table {
  return tabulate<Place>(
    `${kind === 'lines' ? 'Lines' : 'Functions'} that fail most: ${cellName(row)}`,
    worstPlaces(profile[kind], limit),
    [
      ['Function', (place) => place.function ?? '?'],
      ...when<Column<Place>>(kind === 'lines', ['Line', location]),
    ],
    [
      ...countColumns('injected', 'failures'),
      ['Share of failures', (place) => percent(place.failures / row.failures)],
      ['Example to replay', (place) => String(place.example)],
    ],
  );
}

export function latencyTable(profiles: readonly ProfiledRow[]): Table {
  type Timed = Row & ProfiledRow['profile'];
  const columns = (name: string, of: (row: Timed) => Latency | null): Column<Timed>[] => [
    [`${name} median`, (row) => count(of(row)?.p50 ?? null)],
    ['p90', (row) => count(of(row)?.p90 ?? null)],
    ['p99', (row) => count(of(row)?.p99 ?? null)],
    ['max', (row) => count(of(row)?.max ?? null)],
  ];
  return tabulate<Timed>(
    'Latency in guest instructions',
    profiles
      .map(({ row, profile }) => ({ ...row, ...profile }))
      .filter((row) => row.detectionLatency || row.recoveryLatency),
    CELL_COLUMNS,
    [
      ...columns('Detection', (row) => row.detectionLatency),
      ...columns('Recovery', (row) => row.recoveryLatency),
    ],
    [
      'Detection runs from the fault until it is noticed; recovery from then until the interrupted work goes on.',
    ],
  );
}
