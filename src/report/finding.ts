/** What a report of the bundled guest opens with: every variant's recovery in one table, beside the paper's. */
import { distinct, type Group, groupBy } from '../analysis/group.js';
import { sum } from '../analysis/means.js';
import type { Row } from '../analysis/rates.js';
import { count, NONE, percent, plural, rate } from './format.js';
import { paperRowFor } from './paper.js';
import { notesOnRows } from './tables/row-notes.js';
import { type Column, type Table, tabulate, when } from './tables/table.js';
import { modelName } from './words.js';

function recoveryCell(row: Row | undefined): string {
  if (!row) return NONE;
  const caveats = [
    ...when<string>(!row.complete, 'unfinished'),
    ...when<string>(row.error > 0, plural(row.error, 'error')),
  ];
  const text = rate(row.recovery, row.recoveryInterval);
  return caveats.length > 0 ? `${text} (${caveats.join(', ')})` : text;
}

/** Empty unless there are several variants to set side by side. */
export function findingTables(rows: readonly Row[]): Table[] {
  const variants = distinct(rows.map(({ variant }) => variant));
  if (variants.length < 2) return [];
  const lines = groupBy(groupBy(rows, ({ model }) => model).flat(), ({ model, target }) => [model, target]);
  const paper = (line: Group<Row>): string => line.map(paperRowFor).find(Boolean)?.recovery ?? NONE;
  return [
    tabulate<Group<Row>>(
      'Recovered, of the faults that had an effect',
      lines,
      [
        ['Model', ([row]) => modelName(row)],
        ['Target', ([row]) => row.target],
      ],
      [
        ...variants.map(
          (variant): Column<Group<Row>> => [
            variant,
            (line) => recoveryCell(line.find((row) => row.variant === variant)),
          ],
        ),
        ...when<Column<Group<Row>>>(rows.some(paperRowFor), ['Paper', paper]),
      ],
      notesOnRows(rows),
    ),
  ];
}

function rangeOf(rates: readonly number[]): string {
  return distinct([Math.min(...rates), Math.max(...rates)].map(percent)).join(' to ');
}

/** The finding in words, for the run's first model. Empty if that is not finished. */
export function findingText(rows: readonly Row[]): string[] {
  const first = rows.filter(({ model }) => model === rows[0]?.model);
  if (!first[0] || first.some((row) => row.extrapolatedFailures === null || row.recovery === null)) return [];
  const parts = groupBy(first, ({ variant }) => variant).map((group) => {
    const rates = group.map(({ recovery }) => recovery ?? 0);
    const points = sum(group.map(({ extrapolatedFailures }) => extrapolatedFailures ?? 0));
    const recovers = `${group[0].variant} recovers ${rangeOf(rates)}`;
    if (group.every(({ exhaustive }) => exhaustive))
      return `${recovers} and fails at ${count(points)} points of its fault space`;
    if (points === 0) return `${recovers} and fails at none of the points that were sampled`;
    return `${recovers} and fails at about ${count(Number(points.toPrecision(2)))} points of its fault space`;
  });
  const printed = first
    .flatMap((row) => paperRowFor(row) ?? [])
    .map((row) => Number.parseFloat(row.recovery) / 100);
  const paper = printed.length > 0 ? ` The paper reports ${rangeOf(printed)}.` : '';
  return [`Under ${modelName(first[0])}, ${parts.join('; ')}.${paper}`];
}
