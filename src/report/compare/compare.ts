import { resolve } from 'node:path';
import { compareCosts, compareWeb } from '../../analysis/compare-benchmarks.js';
import { compareCells } from '../../analysis/compare-cells.js';
import {
  DEFAULT_ALPHA,
  type GateVerdict,
  type JudgedPair,
  judge,
  type Pair,
  type Thresholds,
} from '../../analysis/gate.js';
import { distinct } from '../../analysis/group.js';
import { FAILURE_KINDS, type FailureKind } from '../../analysis/rates.js';
import type { Cell, Run } from '../../store/types.js';
import { UserError } from '../../support/errors.js';
import { rowOf } from '../data.js';
import { plural, runName } from '../format.js';
import { type CellSide, type ComparedPair, withDetails, withoutDetails } from './details.js';
import { cellsOf, configurationsOf, costsOf, type Item, match, type Side, type Unpaired } from './sides.js';
import { samplesAdvice, UNPAIRED_REASONS } from './wording.js';

/** `--format json` prints this, so fields may be added but not changed. */
export interface Comparison {
  base: { run: Run; variant: string | null };
  candidate: { run: Run; variant: string | null };
  verdict: GateVerdict;
  summary: string;
  /** A null threshold has its default. */
  thresholds: {
    alpha: number;
    minDrop: number | null;
    minIncrease: number | null;
    failOn: readonly FailureKind[];
  };
  rows: ComparedPair[];
  /** What was not judged, such as a cell that only one side has. */
  unpaired: Unpaired[];
  /** The same, as sentences. */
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
): Pick<Comparison, 'rows' | 'unpaired'> {
  const compareAll = <Content>(
    itemsOf: (side: Side) => Item<Content>[],
    compare: (before: Content, after: Content) => Pair,
    describe: (pair: JudgedPair, before: Content, after: Content) => ComparedPair = withoutDetails,
  ): Pick<Comparison, 'rows' | 'unpaired'> => {
    const { matched, unpaired } = match(base, candidate, itemsOf);
    const pairs = judge(
      matched.map((sides) => compare(...sides)),
      thresholds.alpha,
    );
    return { rows: matched.map((sides, index) => describe(pairs[index] as JudgedPair, ...sides)), unpaired };
  };
  const sideOf = ({ store, pooled }: Side, cell: Cell): CellSide => {
    const row = rowOf(store, cell);
    return { row: pooled?.(row) ?? row, stored: { store, cell } };
  };
  if (thresholds.failOn && candidate.run.kind !== 'campaign')
    throw new UserError(`--fail-on is for campaigns, and ${runName(candidate.run)} is a benchmark`);
  switch (candidate.run.kind) {
    case 'campaign':
      return compareAll(
        (side) => cellsOf(side).map((item) => ({ ...item, content: sideOf(side, item.content) })),
        (before, after) => compareCells(before.row, after.row, thresholds),
        (pair, before, after) => withDetails(pair, before, after, thresholds),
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

export function notesOn(base: Side, candidate: Side): string[] {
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
      summary: `No regression shown, but the samples are too small to tell in ${tell('too-small')}.${samplesAdvice(rows)}`,
    };
  }
  if (having('improvement').length > 0) {
    return { verdict: 'improvement', summary: `No regression; improvement in ${tell('improvement')}.` };
  }
  return { verdict: 'unchanged', summary: `No regression in ${plural(rows.length, 'comparison')}.` };
}

/** Gives pairs that are already judged their verdict as a whole. */
export function comparisonOf(
  {
    base,
    candidate,
    rows,
    unpaired,
    notes,
  }: Pick<Comparison, 'base' | 'candidate' | 'rows' | 'unpaired' | 'notes'>,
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
      failOn: thresholds.failOn ?? FAILURE_KINDS,
    },
    rows,
    unpaired,
    unmatched: unpaired.map(({ label, reason }) => `${label} (${UNPAIRED_REASONS[reason]})`),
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
