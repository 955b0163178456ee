/** For `--scope system`: the failing points of each cell, by where the fault was injected. */

import { distinct } from '../../analysis/group.js';
import { KERNEL_PART, STUBS_PART } from '../../analysis/injected-parts.js';
import { sum } from '../../analysis/means.js';
import type { InjectedPart, Row } from '../../analysis/rates.js';
import { bracket, count, NONE } from '../format.js';
import { cellColumns } from './campaigns.js';
import { type Column, type Table, tabulate } from './table.js';

const TARGET_COLUMN = 'target';

const NOTE =
  'Points of the fault space at which the run fails, extrapolated where the run is sampled. "target" is the service that the workload is about, with its server stub. The client stubs are those in the applications. A dash means that took no fault there.';

function columnOf({ part, isTarget }: InjectedPart): string {
  return isTarget ? TARGET_COLUMN : part;
}

function failingIn({ parts = [], complete }: Row, column: string): string {
  const injected = parts.filter((part) => columnOf(part) === column);
  if (!complete || injected.length === 0) return NONE;
  return count(sum(injected.map(({ extrapolatedFailures }) => extrapolatedFailures ?? 0)));
}

/** Empty unless a row has system scope. */
export function injectedPartsTables(all: readonly Row[]): Table[] {
  const rows = all.filter(({ parts }) => parts);
  if (rows.length === 0) return [];
  const others = rows.flatMap(({ parts = [] }) => parts.map(columnOf)).sort();
  const columns = distinct([KERNEL_PART, STUBS_PART, TARGET_COLUMN, ...others]);
  return [
    tabulate<Row>(
      'Failing points, by where the fault was injected',
      rows,
      cellColumns(rows),
      [
        ...columns.map((column): Column<Row> => [column, (row) => failingIn(row, column)]),
        [
          'In all',
          (row) => count(row.extrapolatedFailures) + bracket(row.extrapolatedFailuresInterval, count),
        ],
      ],
      [NOTE],
    ),
  ];
}
