import { groupBy } from '../../analysis/group.js';
import type { Latency } from '../../analysis/latency.js';
import { sum } from '../../analysis/means.js';
import { FAILURES, type Row } from '../../analysis/rates.js';
import type { ProfiledRow } from '../data.js';
import { bracket, count, NONE, rate } from '../format.js';
import { PAPER, type PaperRow, paperRowFor } from '../paper.js';
import { capitalized, groupName, isFirmware, targetName, verdictWord } from '../words.js';
import { notesOnRows } from './row-notes.js';
import { type Column, type Table, tabulate, when } from './table.js';

/** Firmware has no variants, so a table of it alone has no such column. */
function variantColumn(rows: readonly Row[]): Column<Row>[] {
  return when<Column<Row>>(!rows.every(isFirmware), ['Variant', (row) => row.variant]);
}

export function cellColumns(rows: readonly Row[]): Column<Row>[] {
  return [['Target', (row) => row.target], ...variantColumn(rows), ['Model', (row) => row.model]];
}

export const RATE_NOTE =
  'Activation is the share of injected faults that were not undetected; recovery is the share of those that were recovered. Brackets hold 95% Wilson intervals.';

function countColumns<Key extends string>(...keys: Key[]): Column<Record<Key, number>>[] {
  return keys.map((key) => [capitalized(key), (row) => count(row[key])]);
}

export function byVariantAndModel(rows: readonly Row[]): [Row, ...Row[]][] {
  return groupBy(rows, (row) => [row.kind, row.variant, row.model]);
}

/** Our Table II, once for each variant and model. */
export function outcomeTables(rows: readonly Row[]): Table[] {
  return byVariantAndModel(rows).map((group) => {
    const some = (test: (row: Row) => unknown): boolean => group.some(test);
    const paper = (label: string, key: 'activation' | 'recovery'): Column<Row>[] =>
      when<Column<Row>>(some(paperRowFor), [label, (row) => paperRowFor(row)?.[key] ?? NONE]);
    return tabulate<Row>(
      `Outcomes: ${groupName(group[0])}`,
      group,
      [['Target', targetName]],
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
      notesOnRows(group),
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
    cellColumns(rows),
    [
      ['Instructions', (row) => count(row.instructions)],
      ['Fault space', (row) => count(row.space)],
      ...when<Column<Row>>(
        rows.some((row) => row.population < row.space),
        ['Drawn from', (row) => count(row.population)],
      ),
      ['Failures seen', (row) => count(row.failures)],
      [
        'Extrapolated',
        (row) => count(row.extrapolatedFailures) + bracket(row.extrapolatedFailuresInterval, count),
      ],
    ],
    [
      'The points that the faults were drawn from, times the share of faults that failed. Longer code can improve a percentage just by adding harmless faults. It cannot improve this count.',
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
      ({ row, outcome, cause }) => [verdictWord(row, outcome, cause), cause],
    )
      .map((same) => ({ ...same[0], same, total: sum(same.map((cause) => cause.count)) }))
      .sort((a, b) => b.total - a.total),
  );
  return tabulate(
    'Failures by cause',
    causes,
    [
      ...variantColumn(rows).map(([label, show]): Column<{ row: Row }> => [label, ({ row }) => show(row)]),
      ['Model', ({ row }) => row.model],
      ['Outcome', ({ row, outcome, cause }) => verdictWord(row, outcome, cause)],
      ['Cause', ({ cause }) => cause],
      ['Targets', ({ same }) => same.map((cause) => `${cause.row.target} ${count(cause.count)}`).join(', ')],
    ],
    [['Total', ({ total }) => count(total)]],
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
    cellColumns(profiles.map(({ row }) => row)),
    [
      ...columns('Detection', (row) => row.detectionLatency),
      ...columns('Recovery', (row) => row.recoveryLatency),
    ],
    [
      'Detection runs from the fault until it is noticed; recovery from then until the interrupted work goes on.',
    ],
  );
}
