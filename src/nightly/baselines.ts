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
import type { Baseline } from './history.js';

function pairUp(baselines: readonly Baseline[], rows: readonly Row[]): { baseline: Baseline; row: Row }[] {
  const byName = new Map(baselines.map((baseline) => [cellName(baseline.row), baseline]));
  return rows.flatMap((row) => {
    const baseline = byName.get(cellName(row));
    return baseline ? [{ baseline, row }] : [];
  });
}

/** Undefined if no row has a standard. */
export function compareWithBaselines(
  baselines: readonly Baseline[],
  run: Run,
  rows: readonly Row[],
): Comparison | undefined {
  const pairs = pairUp(baselines, rows);
  const [oldest] = pairs.map(({ baseline }) => baseline.run).sort((a, b) => a.id - b.id);
  if (!oldest) return undefined;
  return comparisonOf({
    base: { run: oldest, variant: null },
    candidate: { run, variant: null },
    rows: judge(pairs.map(({ baseline, row }) => compareCells(baseline.row, row))).map((pair) => ({
      ...pair,
      newlyFailing: [],
    })),
    unmatched: [],
    notes: pairs
      .filter(({ baseline }) => baseline.run.id !== oldest.id)
      .map(({ baseline, row }) => `The base of ${cellName(row)} is ${runName(baseline.run)}.`),
  });
}

/** Larger for a row that says more: an exact one beats any sample. */
function precision(row: Row): number {
  return row.exhaustive ? Number.MAX_VALUE : row.injected;
}

/** These rows become the standards of their cells. Other cells keep theirs. */
export function replaceBaselines(baselines: readonly Baseline[], run: Run, rows: readonly Row[]): Baseline[] {
  const replaced = new Set(rows.map(cellName));
  return [
    ...baselines.filter(({ row }) => !replaced.has(cellName(row))),
    ...rows.map((row) => ({ run, row })),
  ];
}

/** After a green night, a row replaces its standard if it is more precise, or as precise and better. */
export function raiseBaselines(baselines: readonly Baseline[], run: Run, rows: readonly Row[]): Baseline[] {
  const pairs = pairUp(baselines, rows);
  const judged = judge(pairs.map(({ baseline, row }) => compareCells(baseline.row, row)));
  const beaten = pairs.filter(({ baseline, row }, index) => {
    const gain = precision(row) - precision(baseline.row);
    return gain < 0 || (gain === 0 && judged[index]?.verdict !== 'improvement');
  });
  const kept = new Set(beaten.map(({ row }) => row));
  return replaceBaselines(
    baselines,
    run,
    rows.filter((row) => !kept.has(row)),
  );
}
