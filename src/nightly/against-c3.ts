/** Compares the generated stubs with C³'s, leaving out the gaps that someone has accepted. */
import { holdRegression, type Thresholds } from '../analysis/gate.js';
import { HOLD_LEVEL } from '../analysis/nights/weigh.js';
import { type Comparison, compareRuns, comparisonOf } from '../report/compare/compare.js';
import type { ComparedPair } from '../report/compare/details.js';
import type { Side, Unpaired } from '../report/compare/sides.js';
import { nameOf } from '../report/compare/wording.js';

function gapName({ target, model }: ComparedPair): string {
  return model === null ? target : `${target}, ${model}`;
}

/** Undefined unless the run has both variants. A gap that is `open` takes less evidence to stay red. */
export function compareWithC3(
  tonight: Side,
  open: readonly string[],
  thresholds: Thresholds,
): Comparison | undefined {
  const { store, run } = tonight;
  const variants = [
    ...store.cells.ofRun(run.id).map(({ variant }) => variant),
    ...store.runs.measurements(run.id).map(({ labels }) => labels.variant),
  ];
  if (!variants.includes('c3') || !variants.includes('superglue')) return undefined;
  const comparison = compareRuns(
    { ...tonight, variant: 'c3' },
    { ...tonight, variant: 'superglue' },
    thresholds,
  );
  const rows = comparison.rows.map((row) =>
    open.includes(gapName(row)) ? { ...row, ...holdRegression(row, HOLD_LEVEL) } : row,
  );
  return comparisonOf({ ...comparison, rows }, thresholds);
}

/** An accepted gap cannot grow unseen, as its cell is still compared with earlier nights. */
export function withoutGaps(
  comparison: Comparison,
  accepted: readonly string[],
  thresholds: Thresholds,
): Comparison | undefined {
  const excused = comparison.rows.filter(
    (row) => row.verdict === 'regression' && accepted.includes(gapName(row)),
  );
  if (excused.length === 0) return comparison;
  const rows = comparison.rows.filter((row) => !excused.includes(row));
  const skipped = excused.map(
    (row): Unpaired => ({ name: nameOf(row), label: gapName(row), reason: 'accepted' }),
  );
  const unpaired = [...comparison.unpaired, ...skipped];
  return rows.length > 0 ? comparisonOf({ ...comparison, rows, unpaired }, thresholds) : undefined;
}

export function gapsIn(comparison: Comparison | undefined): string[] {
  return comparison?.rows.filter(({ verdict }) => verdict === 'regression').map(gapName) ?? [];
}

/** The accepted gaps after a green or accepted night. One is forgotten once nothing in its cell is worse. */
export function gapsAfter(comparison: Comparison | undefined, accepted: readonly string[]): string[] {
  const gaps = new Set(accepted);
  for (const row of comparison?.rows ?? []) {
    if (row.verdict === 'regression') gaps.add(gapName(row));
    else if (row.checks.every(({ direction }) => direction !== 'worse')) gaps.delete(gapName(row));
  }
  return [...gaps];
}
