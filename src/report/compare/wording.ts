import type { GateVerdict, JudgedCheck, Metric, MetricCheck } from '../../analysis/gate.js';
import { bracket, change, count, decimal, percent, runName, signed } from '../format.js';
import type { ComparedPair } from './details.js';
import type { Side, Unpaired } from './sides.js';

export const METRICS: Record<Metric, { title: string; show: (value: number) => string }> = {
  recovery: { title: 'Recovery rate', show: percent },
  extrapolatedFailures: { title: 'Extrapolated failures', show: count },
  propagated: { title: 'Wrong result (propagated)', show: count },
  silent: { title: 'Silently wrong', show: count },
  segfault: { title: 'Crash (segfault)', show: count },
  hang: { title: 'Hang', show: count },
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

export const UNPAIRED_REASONS: Record<Unpaired['reason'], string> = {
  'only-in-base': 'only in the base',
  'only-in-candidate': 'only in the candidate',
  accepted: 'worse than c3, and accepted on an earlier night',
};

/** A sentence after a space, or nothing: the samples that the neediest of these pairs would take. */
export function samplesAdvice(pairs: readonly ComparedPair[]): string {
  const [most] = pairs.flatMap((pair) => pair.samplesNeeded ?? []).sort((a, b) => b.samples - a.samples);
  return most ? ` It would take ${most.atLeast ? 'at least' : 'about'} ${count(most.samples)} samples.` : '';
}

export function metricTitle({ allSilent }: ComparedPair, metric: Metric): string {
  return metric === 'propagated' && allSilent ? 'Silently wrong (propagated)' : METRICS[metric].title;
}

export function variantsOf({ baseVariant, candidateVariant }: ComparedPair): string {
  return baseVariant === candidateVariant ? baseVariant : `${baseVariant} to ${candidateVariant}`;
}

export function nameOf(pair: ComparedPair): string {
  return [pair.target, variantsOf(pair), ...(pair.model ? [pair.model] : [])].join(', ');
}

export function differenceOf({
  metric,
  base,
  difference,
  interval,
}: Pick<MetricCheck, 'metric' | 'base' | 'difference' | 'interval'>): string {
  const { show } = METRICS[metric];
  if (show === percent) return change(difference, interval, ' points');
  const relative = base > 0 && difference !== 0 ? ` (${change(difference / base, null)})` : '';
  return signed(difference, show) + bracket(interval, (bound) => signed(bound, show)) + relative;
}

export function evidenceOf({ exact, adjustedP }: JudgedCheck): string {
  if (exact) return 'exact';
  return adjustedP < 0.0001 ? '<0.0001' : adjustedP.toFixed(4);
}

export function findingOf({ significant, direction, exact, tooSmall, p, held }: JudgedCheck): string {
  if (held) return `${VERDICTS.regression}, still`;
  if (significant) return VERDICTS[direction === 'worse' ? 'regression' : 'improvement'];
  if (exact || p === 0) return direction === 'same' ? 'same' : 'below the smallest effect';
  return VERDICTS[tooSmall ? 'too-small' : 'unchanged'];
}

/** A kind of failure decides nothing by itself, so its finding is in plainer words. */
export function kindFindingOf(check: JudgedCheck): string {
  return check.significant ? check.direction : findingOf(check);
}

type NamedSide = Pick<Side, 'run' | 'variant'>;

export function titleOf({ base, candidate }: Record<'base' | 'candidate', NamedSide>): string {
  const side = ({ run, variant }: NamedSide): string =>
    runName(run) + (variant === null ? '' : `, ${variant}`);
  return `Candidate ${side(candidate)} against base ${side(base)}`;
}
