import { type GoldenEnding, type Model, OUTCOMES, type Outcome } from '../inject/types.js';
import type { Cell, Tally } from '../store/types.js';
import { estimate, type Interval, type Proportion } from './intervals.js';
import { sum } from './means.js';

export const FAILURE_KINDS = ['propagated', 'segfault', 'hang'] as const;
export type FailureKind = (typeof FAILURE_KINDS)[number];
export const FAILURES: readonly Outcome[] = FAILURE_KINDS;

/** The faults of a row that were injected into one part of the system. Counts are weighted, with errors left out. */
export interface InjectedPart {
  /** `kernel`, `client stubs`, or a component's name. */
  part: string;
  isTarget: boolean;
  injected: number;
  recovered: number;
  failures: number;
  /** Failing points of the whole fault space that lie in this part. Null for an unfinished cell. */
  extrapolatedFailures: number | null;
  extrapolatedFailuresInterval: Interval | null;
}

/** One line of Table II. Counts are weighted. */
export interface Row extends Record<Outcome, number> {
  target: string;
  variant: string;
  model: Model;
  kind: Cell['kind'];
  scope: Cell['scope'];
  /** All outcomes, `error` too. Rates leave the errors out. */
  injected: number;
  activated: number;
  failures: number;
  activation: number | null;
  recovery: number | null;
  /** Diagnostic coverage: the share of the activated faults that were recovered or stopped safely. */
  coverage: number | null;
  /** Intervals and the extrapolation are null for an unfinished cell, which is not a uniform sample. */
  activationInterval: Interval | null;
  recoveryInterval: Interval | null;
  coverageInterval: Interval | null;
  /** Failing points in the whole fault space. */
  extrapolatedFailures: number | null;
  extrapolatedFailuresInterval: Interval | null;
  exhaustive: boolean;
  complete: boolean;
  planned: number;
  /** Experiments that ran in QEMU; not weighted. */
  executed: number;
  space: number;
  /** Dead points that `sampling: live` counted and did not store. */
  dead: number;
  /** The points that `injected` is a sample of, or all of: the space, less `dead` in a sampled cell. */
  population: number;
  instructions: number;
  engine: string;
  imageHash: string;
  /** As in the stored cell. */
  setting: string | null;
  notes: string[];
  doubt: string | null;
  ending: GoldenEnding | null;
  causes: { outcome: Outcome; cause: string; count: number }[];
  /** Under system scope: where the faults were injected. */
  parts?: InjectedPart[];
}

/** What comparisons need of a row's numbers. */
export type Counts = Pick<
  Row,
  'injected' | 'error' | 'activated' | 'recovered' | FailureKind | 'exhaustive' | 'population'
>;

export function recoveryOf(row: Counts): Proportion {
  return { hits: row.recovered, trials: row.activated, exact: row.exhaustive };
}

/** So many of the row's faults, as a proportion of its population. */
export function proportionOf(row: Counts, hits: number): Proportion {
  return { hits, trials: row.injected - row.error, exact: row.exhaustive };
}

/** The points of the fault space that a weighted count of the row's experiments stands for. */
export function pointsOf(row: Counts, count: number): number {
  return count === 0 ? 0 : estimate({ ...proportionOf(row, count), exact: true }, row.population).value;
}

/** The share of the whole fault space that ends this way. The shares of all outcomes add up to 1. */
export function shareOf(row: Row, outcome: Outcome): number {
  const sampled = row.population / row.space;
  const share = row.injected > 0 ? (sampled * row[outcome]) / row.injected : 0;
  return outcome === 'undetected' ? share + (1 - sampled) : share;
}

export function summarizeCell(cell: Cell, tallies: readonly Tally[]): Row {
  const weightOf = (outcomes: readonly Outcome[]): number =>
    sum(tallies.filter((tally) => outcomes.includes(tally.outcome)).map((tally) => tally.weight));
  // An exact cell counts its dead points with the rest. A sampled one leaves them out of its population.
  const counted = cell.exhaustive ? cell.dead : 0;
  const counts = {
    injected: weightOf(OUTCOMES) + counted,
    recovered: weightOf(['recovered']),
    segfault: weightOf(['segfault']),
    propagated: weightOf(['propagated']),
    hang: weightOf(['hang']),
    undetected: weightOf(['undetected']) + counted,
    'safe-stop': weightOf(['safe-stop']),
    error: weightOf(['error']),
    activated: weightOf(['recovered', 'safe-stop', ...FAILURES]),
    failures: weightOf(FAILURES),
    exhaustive: cell.exhaustive,
    population: cell.exhaustive ? cell.space : cell.space - cell.dead,
  };
  const planned = cell.planned + counted;
  const complete = counts.injected >= planned;
  const rate = ({ hits, trials }: Proportion, scale = 1): number | null =>
    trials > 0 ? (hits / trials) * scale : null;
  const interval = (proportion: Proportion, scale = 1): Interval | null => {
    if (!complete || proportion.trials === 0) return null;
    const { low, high } = estimate(proportion, scale);
    return { low, high };
  };
  const failing = proportionOf(counts, counts.failures);
  const activated = proportionOf(counts, counts.activated);
  const sampledShare = counts.population / cell.space;
  const covered = { ...recoveryOf(counts), hits: counts.activated - counts.failures };
  return {
    target: cell.target,
    variant: cell.variant,
    model: cell.model,
    kind: cell.kind,
    scope: cell.scope,
    ...counts,
    activation: rate(activated, sampledShare),
    recovery: rate(recoveryOf(counts)),
    coverage: rate(covered),
    activationInterval: interval(activated, sampledShare),
    recoveryInterval: interval(recoveryOf(counts)),
    coverageInterval: interval(covered),
    extrapolatedFailures: complete && failing.trials > 0 ? pointsOf(counts, counts.failures) : null,
    extrapolatedFailuresInterval: interval(failing, counts.population),
    complete,
    planned,
    executed: sum(tallies.map((tally) => tally.executed)),
    space: cell.space,
    dead: cell.dead,
    instructions: cell.instructions,
    engine: cell.engine,
    imageHash: cell.imageHash,
    setting: cell.setting,
    notes: cell.notes,
    doubt: cell.doubt,
    ending: cell.ending,
    causes: tallies.map(({ outcome, cause, weight }) => ({ outcome, cause, count: weight })),
  };
}
