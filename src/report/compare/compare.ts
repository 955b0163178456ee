import { resolve } from 'node:path';
import { compareCosts, compareWeb } from '../../analysis/compare-benchmarks.js';
import { compareCells, type NewFailure, newlyFailing } from '../../analysis/compare-cells.js';
import {
  DEFAULT_ALPHA,
  type GateVerdict,
  type JudgedPair,
  judge,
  type Pair,
  type Thresholds,
} from '../../analysis/gate.js';
import { distinct } from '../../analysis/group.js';
import type { Run } from '../../store/types.js';
import { UserError } from '../../support/errors.js';
import { profileOf, rowOf } from '../data.js';
import { plural, runName } from '../format.js';
import { cellsOf, configurationsOf, costsOf, type Item, match, type Side } from './sides.js';

const NEW_FAILURES_KEPT = 20;

export interface ComparedPair extends JudgedPair {
  newlyFailing: NewFailure[];
}

/** `--format json` prints this, so fields may be added but not changed. */
export interface Comparison {
  base: { run: Run; variant: string | null };
  candidate: { run: Run; variant: string | null };
  verdict: GateVerdict;
  summary: string;
  /** A null threshold has its default. */
  thresholds: { alpha: number; minDrop: number | null; minIncrease: number | null };
  rows: ComparedPair[];
  /** What only one side has. */
  unmatched: string[];
  notes: string[];
}

function isSameRun(base: Side, candidate: Side): boolean {
  return base.run.id === candidate.run.id && resolve(base.store.path) === resolve(candidate.store.path);
}

function compareSides(
  base: Side,
  candidate: Side,
  thresholds: Thresholds,
): Pick<Comparison, 'rows' | 'unmatched'> {
  const compareAll = <Content>(
    itemsOf: (side: Side) => Item<Content>[],
    compare: (before: Content, after: Content) => Pair,
    blame: (before: Content, after: Content) => NewFailure[] = () => [],
  ): Pick<Comparison, 'rows' | 'unmatched'> => {
    const { matched, unmatched } = match(base, candidate, itemsOf);
    const rows = judge(
      matched.map((sides) => compare(...sides)),
      thresholds.alpha,
    ).map((pair, index) => {
      // Between samples that do not differ, new lines are only those that chance had not hit before.
      const telling =
        pair.verdict === 'regression' || (pair.checks.length > 0 && pair.checks.every(({ exact }) => exact));
      const sides = matched[index];
      return { ...pair, newlyFailing: telling && sides ? blame(...sides).slice(0, NEW_FAILURES_KEPT) : [] };
    });
    return { rows, unmatched };
  };
  switch (candidate.run.kind) {
    case 'campaign':
      return compareAll(
        cellsOf,
        (before, after) => compareCells(rowOf(base.store, before), rowOf(candidate.store, after), thresholds),
        (before, after) => newlyFailing(profileOf(base.store, before), profileOf(candidate.store, after)),
      );
    case 'micro':
      return compareAll(costsOf, (before, after) => compareCosts(before, after, thresholds));
    case 'web':
      return compareAll(configurationsOf, (before, after) =>
        compareWeb(before, after, thresholds, isSameRun(base, candidate)),
      );
    case 'speed':
      throw new UserError(
        'speed benchmarks time the host and are not comparable; use `superglue report` on each',
      );
  }
}

function notesOn(base: Side, candidate: Side): string[] {
  const notes = Object.entries(candidate.run.provenance).flatMap(([name, value]) => {
    const before = base.run.provenance[name];
    return before === undefined || before === value ? [] : [`The ${name} differs: ${before}, then ${value}.`];
  });
  if (
    isSameRun(base, candidate) &&
    (base.variant ?? candidate.variant) === (candidate.variant ?? base.variant)
  ) {
    notes.push('Both sides are the same run and variant.');
  }
  const newest = candidate.store.runs.list().at(-1);
  if (newest && newest.kind !== candidate.run.kind) {
    notes.push(`The newest run is of another kind; name it as latest-${newest.kind}.`);
  }
  return notes;
}

function conclude(
  rows: readonly ComparedPair[],
  unfinished: { run: Run } | undefined,
): Pick<Comparison, 'verdict' | 'summary'> {
  const having = (verdict: GateVerdict): ComparedPair[] => rows.filter((row) => row.verdict === verdict);
  const tell = (verdict: GateVerdict): string =>
    `${having(verdict).length} of ${plural(rows.length, 'comparison')} (${distinct(having(verdict).map((row) => row.target)).join(', ')})`;
  if (having('regression').length > 0)
    return { verdict: 'regression', summary: `Regression in ${tell('regression')}.` };
  const obstacle =
    (unfinished && `${runName(unfinished.run)} is unfinished`) ??
    (rows.length === 0 ? 'the two sides have no target, variant and model in common' : null) ??
    (having('not-comparable').length > 0
      ? `${tell('not-comparable')}: ${having('not-comparable')[0]?.obstacle}`
      : null);
  if (obstacle) return { verdict: 'not-comparable', summary: `Not comparable: ${obstacle}.` };
  if (having('too-small').length > 0) {
    return {
      verdict: 'too-small',
      summary: `No regression shown, but the samples are too small to tell in ${tell('too-small')}.`,
    };
  }
  if (having('improvement').length > 0) {
    return { verdict: 'improvement', summary: `No regression; improvement in ${tell('improvement')}.` };
  }
  return { verdict: 'unchanged', summary: `No regression in ${plural(rows.length, 'comparison')}.` };
}

/** Gives pairs that are already judged their verdict as a whole. */
export function comparisonOf(
  { base, candidate, rows, unmatched, notes }: Omit<Comparison, 'verdict' | 'summary' | 'thresholds'>,
  thresholds: Thresholds = {},
): Comparison {
  return {
    base,
    candidate,
    ...conclude(
      rows,
      [candidate, base].find(({ run }) => run.status !== 'complete'),
    ),
    thresholds: {
      alpha: thresholds.alpha ?? DEFAULT_ALPHA,
      minDrop: thresholds.minDrop ?? null,
      minIncrease: thresholds.minIncrease ?? null,
    },
    rows,
    unmatched,
    notes,
  };
}

export function compareRuns(base: Side, candidate: Side, thresholds: Thresholds = {}): Comparison {
  if (base.run.kind !== candidate.run.kind) {
    throw new UserError(
      `not comparable: ${runName(base.run)} is a ${base.run.kind} run and ${runName(candidate.run)} a ${candidate.run.kind} run`,
    );
  }
  return comparisonOf(
    {
      base: { run: base.run, variant: base.variant ?? candidate.variant },
      candidate: { run: candidate.run, variant: candidate.variant ?? base.variant },
      ...compareSides(base, candidate, thresholds),
      notes: notesOn(base, candidate),
    },
    thresholds,
  );
}
