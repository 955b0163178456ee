import type { GateVerdict, JudgedCheck, Metric } from '../../analysis/gate.js';
import { bracket, change, count, decimal, percent, runName, signed } from '../format.js';
import type { ComparedPair, Comparison } from './compare.js';

export const METRICS: Record<Metric, { title: string; show: (value: number) => string }> = {
  recovery: { title: 'Recovery rate', show: percent },
  extrapolatedFailures: { title: 'Extrapolated failures', show: count },
  callCost: { title: 'Guest instructions a call', show: decimal },
  recoveryCost: { title: 'Guest instructions to recover a descriptor', show: decimal },
  requestsPerSecond: { title: 'Requests a second', show: decimal },
  instructionsPerRequest: { title: 'Guest instructions a request', show: count },
  failedRequests: { title: 'Failed requests', show: percent },
};

export const VERDICTS: Record<GateVerdict, string> = {
  regression: 'REGRESSION',
  improvement: 'improvement',
  unchanged: 'no change shown',
  'too-small': 'too small to tell',
  'not-comparable': 'not comparable',
};

export function variantsOf({ baseVariant, candidateVariant }: ComparedPair): string {
  return baseVariant === candidateVariant ? baseVariant : `${baseVariant} to ${candidateVariant}`;
}

export function nameOf(pair: ComparedPair): string {
  return [pair.target, variantsOf(pair), ...(pair.model ? [pair.model] : [])].join(', ');
}

export function differenceOf({ metric, base, difference, interval }: JudgedCheck): string {
  const { show } = METRICS[metric];
  if (show === percent) return change(difference, interval, ' points');
  const relative = base > 0 && difference !== 0 ? ` (${change(difference / base, null)})` : '';
  return signed(difference, show) + bracket(interval, (bound) => signed(bound, show)) + relative;
}

export function evidenceOf({ exact, adjustedP }: JudgedCheck): string {
  if (exact) return 'exact';
  return adjustedP < 0.0001 ? '<0.0001' : adjustedP.toFixed(4);
}

export function findingOf({ significant, direction, exact, tooSmall, p }: JudgedCheck): string {
  if (significant) return VERDICTS[direction === 'worse' ? 'regression' : 'improvement'];
  if (exact || p === 0) return direction === 'same' ? 'same' : 'below the smallest effect';
  return VERDICTS[tooSmall ? 'too-small' : 'unchanged'];
}

export function titleOf({ base, candidate }: Comparison): string {
  const side = ({ run, variant }: Comparison['base']): string =>
    runName(run) + (variant === null ? '' : `, ${variant}`);
  return `Candidate ${side(candidate)} against base ${side(base)}`;
}
