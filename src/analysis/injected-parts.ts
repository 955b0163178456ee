/** Splits a cell of `--scope system` by the part of the system that each fault was injected into. */
import type { Manifest } from '../image/index.js';
import type { SiteTally } from '../store/types.js';
import { groupBy } from './group.js';
import { estimate } from './intervals.js';
import { sum } from './means.js';
import { FAILURES, type InjectedPart, type Row } from './rates.js';

export const KERNEL_PART = 'kernel';
export const STUBS_PART = 'client stubs';

/** In an application, faults are injected only into its stubs. A service's own client stubs count as the service. */
export function partAt({ components }: Manifest, pc: number): string {
  const component = components.find(({ text }) => pc >= text.start && pc < text.end);
  if (!component) return KERNEL_PART;
  return component.application ? STUBS_PART : component.name;
}

/** The part with the most failures comes first. */
export function injectedParts(row: Row, manifest: Manifest, tallies: readonly SiteTally[]): InjectedPart[] {
  const judged = tallies
    .filter(({ outcome }) => outcome !== 'error')
    .map((tally) => ({ ...tally, part: partAt(manifest, Number(tally.pc)) }));
  const trials = row.injected - row.error;
  return groupBy(judged, ({ part }) => part)
    .map((group): InjectedPart => {
      const weightIf = (test: (tally: SiteTally) => boolean): number =>
        sum(group.filter(test).map(({ weight }) => weight));
      const failures = weightIf(({ outcome }) => FAILURES.includes(outcome));
      const { value, low, high } = estimate(
        { hits: failures, trials, exact: row.exhaustive },
        row.population,
      );
      return {
        part: group[0].part,
        isTarget: group[0].part === manifest.target,
        injected: weightIf(() => true),
        recovered: weightIf(({ outcome }) => outcome === 'recovered'),
        failures,
        extrapolatedFailures: row.complete ? value : null,
        extrapolatedFailuresInterval: row.complete ? { low, high } : null,
      };
    })
    .sort((a, b) => b.failures - a.failures);
}
