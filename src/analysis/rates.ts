import { type Model, OUTCOMES, type Outcome } from '../inject/types.js';
import type { Cell, Tally } from '../store/types.js';
import type { InjectedPart } from './injected-parts.js';
import { estimate, type Interval, type Proportion } from './intervals.js';
import { sum } from './means.js';

export const FAILURES: readonly Outcome[] = ['segfault', 'propagated', 'hang'];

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
  instructions: number;
  engine: string;
  imageHash: string;
  /** As in the stored cell. */
  setting: string | null;
  notes: string[];
  doubt: string | null;
  causes: { outcome: Outcome; cause: string; count: number }[];
  /** Under system scope: where the faults were injected. */
  parts?: InjectedPart[];
}

type Counts = Pick<Row, 'injected' | 'error' | 'activated' | 'recovered' | 'failures' | 'exhaustive'>;

function activationOf(row: Counts): Proportion {
  return { hits: row.activated, trials: row.injected - row.error, exact: row.exhaustive };
}

export function recoveryOf(row: Counts): Proportion {
  return { hits: row.recovered, trials: row.activated, exact: row.exhaustive };
}

export function failureShareOf(row: Counts): Proportion {
  return { hits: row.failures, trials: row.injected - row.error, exact: row.exhaustive };
}

export function summarizeCell(cell: Cell, tallies: readonly Tally[]): Row {
  const weightOf = (outcomes: readonly Outcome[]): number =>
    sum(tallies.filter((tally) => outcomes.includes(tally.outcome)).map((tally) => tally.weight));
  const counts = {
    injected: weightOf(OUTCOMES),
    recovered: weightOf(['recovered']),
    segfault: weightOf(['segfault']),
    propagated: weightOf(['propagated']),
    hang: weightOf(['hang']),
    undetected: weightOf(['undetected']),
    'safe-stop': weightOf(['safe-stop']),
    error: weightOf(['error']),
    activated: weightOf(['recovered', 'safe-stop', ...FAILURES]),
    failures: weightOf(FAILURES),
    exhaustive: cell.exhaustive,
  };
  const complete = counts.injected >= cell.planned;
  const rate = ({ hits, trials }: Proportion): number | null => (trials > 0 ? hits / trials : null);
  const interval = (proportion: Proportion, scale = 1): Interval | null => {
    if (!complete || proportion.trials === 0) return null;
    const { low, high } = estimate(proportion, scale);
    return { low, high };
  };
  const failing = failureShareOf(counts);
  const covered = { ...recoveryOf(counts), hits: counts.activated - counts.failures };
  return {
    target: cell.target,
    variant: cell.variant,
    model: cell.model,
    kind: cell.kind,
    scope: cell.scope,
    ...counts,
    activation: rate(activationOf(counts)),
    recovery: rate(recoveryOf(counts)),
    coverage: rate(covered),
    activationInterval: interval(activationOf(counts)),
    recoveryInterval: interval(recoveryOf(counts)),
    coverageInterval: interval(covered),
    extrapolatedFailures: complete && failing.trials > 0 ? estimate(failing, cell.space).value : null,
    extrapolatedFailuresInterval: interval(failing, cell.space),
    complete,
    planned: cell.planned,
    executed: sum(tallies.map((tally) => tally.executed)),
    space: cell.space,
    instructions: cell.instructions,
    engine: cell.engine,
    imageHash: cell.imageHash,
    setting: cell.setting,
    notes: cell.notes,
    doubt: cell.doubt,
    causes: tallies.map(({ outcome, cause, weight }) => ({ outcome, cause, count: weight })),
  };
}
