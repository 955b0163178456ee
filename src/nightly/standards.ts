/**
 * Catches slow decay. Steps that are each too small to show against the night before add up against a
 * standard, which moves only when a night is shown to be better, or is accepted.
 */
import { compareCells } from '../analysis/compare-cells.js';
import { judge } from '../analysis/gate.js';
import type { Row } from '../analysis/rates.js';
import { type Comparison, comparisonOf } from '../report/compare/compare.js';
import { cellName, runName } from '../report/format.js';
import type { Run } from '../store/types.js';
import type { Standard } from './history.js';

function pairUp(standards: readonly Standard[], rows: readonly Row[]): { standard: Standard; row: Row }[] {
  const byName = new Map(standards.map((standard) => [cellName(standard.row), standard]));
  return rows.flatMap((row) => {
    const standard = byName.get(cellName(row));
    return standard ? [{ standard, row }] : [];
  });
}

/** Undefined if no row has a standard. */
export function compareWithStandards(
  standards: readonly Standard[],
  run: Run,
  rows: readonly Row[],
): Comparison | undefined {
  const pairs = pairUp(standards, rows);
  const [oldest] = pairs.map(({ standard }) => standard.run).sort((a, b) => a.id - b.id);
  if (!oldest) return undefined;
  return comparisonOf({
    base: { run: oldest, variant: null },
    candidate: { run, variant: null },
    rows: judge(pairs.map(({ standard, row }) => compareCells(standard.row, row))).map((pair) => ({
      ...pair,
      newlyFailing: [],
    })),
    unmatched: [],
    notes: pairs
      .filter(({ standard }) => standard.run.id !== oldest.id)
      .map(({ standard, row }) => `The base of ${cellName(row)} is ${runName(standard.run)}.`),
  });
}

/** Larger for a row that says more: an exact one beats any sample. */
function precision(row: Row): number {
  return row.exhaustive ? Number.MAX_VALUE : row.injected;
}

/** These rows become the standards of their cells. Other cells keep theirs. */
export function replaceStandards(standards: readonly Standard[], run: Run, rows: readonly Row[]): Standard[] {
  const replaced = new Set(rows.map(cellName));
  return [
    ...standards.filter(({ row }) => !replaced.has(cellName(row))),
    ...rows.map((row) => ({ run, row })),
  ];
}

/** After a green night, a row replaces its standard if it is more precise, or as precise and better. */
export function raiseStandards(standards: readonly Standard[], run: Run, rows: readonly Row[]): Standard[] {
  const pairs = pairUp(standards, rows);
  const judged = judge(pairs.map(({ standard, row }) => compareCells(standard.row, row)));
  const beaten = pairs.filter(({ standard, row }, index) => {
    const gain = precision(row) - precision(standard.row);
    return gain < 0 || (gain === 0 && judged[index]?.verdict !== 'improvement');
  });
  const kept = new Set(beaten.map(({ row }) => row));
  return replaceStandards(
    standards,
    run,
    rows.filter((row) => !kept.has(row)),
  );
}
