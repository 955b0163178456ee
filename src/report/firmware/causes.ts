/** Tells, by a wrong result's cause, whether the firmware reported it and whether it is a successful attack. */
import { causeOf, type Rule } from '../../inject/external/index.js';

export interface CauseMeanings {
  isReported(cause: string): boolean;
  /** Undefined for a target with no goal. */
  isAttack: ((cause: string) => boolean) | undefined;
}

/** Words that announce a failure. `failsafe`, `fail_over` and `no_error` announce none. */
const ALARMING = /(?<!(?:^|[^a-z])no[_ -]?)(?:fail(?![_ -]?(?:safe|over))|error|assert|panic|fatal|abort)/i;

export function causeMeanings(rules: readonly Rule[]): CauseMeanings {
  // A program that exits with another status than 0 when all is well may be giving its result that way.
  const exitReports = rules.every(({ exit, outcome }) => outcome !== 'ok' || !exit);
  const reports = (rule: Rule): boolean => {
    if (rule.outcome === 'detected') return true;
    if (rule.exit !== undefined) return exitReports && rule.exit !== 0;
    return ALARMING.test(rule.symbol ?? rule.serial ?? '');
  };
  const reported = new Map([['exit-status', exitReports]]);
  for (const rule of rules.toReversed()) {
    if (rule.outcome === 'propagated' || rule.outcome === 'detected')
      reported.set(causeOf(rule), rule.reported ?? (!rule.goal && reports(rule)));
  }
  const goals = new Set(rules.filter(({ goal }) => goal).map(causeOf));
  return {
    isReported: (cause) => reported.get(cause) ?? false,
    isAttack: goals.size > 0 ? (cause) => goals.has(cause) : undefined,
  };
}
