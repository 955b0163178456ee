/** From one interface's samples to the costs of Figure 6. */
import { groupBy } from '../analysis/group.js';
import { spread } from '../analysis/means.js';
import type { MicroCost, MicroFunction } from '../store/measurements.js';
import { InfrastructureError } from '../support/errors.js';
import type { Sample, Samples } from './micro-guest.js';

function summarize(samples: readonly Sample[]): MicroCost['values'] {
  const { mean, deviation } = spread(samples.map(({ instructions }) => instructions));
  return { mean, deviation: deviation ?? 0, samples: samples.length };
}

/** What each call cost beyond the same call in `reference`. */
function excess(samples: readonly Sample[], reference: readonly Sample[]): Sample[] {
  const order = (calls: readonly Sample[]): string => calls.map(({ label }) => label).join();
  if (order(samples) !== order(reference)) {
    throw new InfrastructureError(
      'two runs of a micro-benchmark made different calls, so they cannot be paired',
    );
  }
  return samples.map(({ label, instructions }, index) => ({
    label,
    instructions: instructions - (reference[index]?.instructions ?? 0),
  }));
}

/** A call that rebuilds several descriptors gives a sample for each, with an equal share. */
function perDescriptor({ label, instructions }: Sample): Sample[] {
  return Array<Sample>(Number(label)).fill({ label, instructions: instructions / Number(label) });
}

export function costsOf(
  labels: MicroCost['labels'],
  own: Samples,
  base: Samples,
): (MicroCost | MicroFunction)[] {
  const cost = (metric: MicroCost['metric'], samples: readonly Sample[]): MicroCost => ({
    metric,
    labels,
    values: summarize(samples),
  });
  const functions = groupBy(own.call, ({ label }) => label).map(
    (calls): MicroFunction => ({
      metric: 'function',
      labels: { ...labels, function: calls[0].label },
      values: summarize(calls),
    }),
  );
  // A variant that cannot recover has no reboot to measure, and tracks nothing.
  if (own.reboot.length === 0) return [cost('call', own.call), ...functions];
  return [
    cost('call', own.call),
    cost('tracking', excess(own.call, base.call)),
    cost('recovery', excess(own.rebuilt, own.steady).flatMap(perDescriptor)),
    cost('reboot', own.reboot),
    ...functions,
  ];
}
