/** Compares the generated stubs with C³'s, leaving out the gaps that someone has accepted. */
import { type ComparedPair, type Comparison, compareRuns, comparisonOf } from '../report/compare/compare.js';
import type { Store } from '../store/store.js';
import type { Run } from '../store/types.js';

function gapName({ target, model }: ComparedPair): string {
  return model === null ? target : `${target}, ${model}`;
}

/** Undefined unless the run has both variants. */
export function compareWithC3(store: Store, run: Run): Comparison | undefined {
  const variants = [
    ...store.cells.ofRun(run.id).map(({ variant }) => variant),
    ...store.runs.measurements(run.id).map(({ labels }) => labels.variant),
  ];
  if (!variants.includes('c3') || !variants.includes('superglue')) return undefined;
  return compareRuns({ store, run, variant: 'c3' }, { store, run, variant: 'superglue' });
}

/** An accepted gap cannot grow unseen, as its cell is still compared with earlier nights. */
export function withoutGaps(comparison: Comparison, accepted: readonly string[]): Comparison | undefined {
  const excused = comparison.rows.filter(
    (row) => row.verdict === 'regression' && accepted.includes(gapName(row)),
  );
  if (excused.length === 0) return comparison;
  const rows = comparison.rows.filter((row) => !excused.includes(row));
  const skipped = excused.map((row) => `${gapName(row)} (worse than c3, and accepted on an earlier night)`);
  const unmatched = [...comparison.unmatched, ...skipped];
  return rows.length > 0 ? comparisonOf({ ...comparison, rows, unmatched }) : undefined;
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
