/** The probe's log in words. Each step names its mechanism, as the generated stubs do. */

import { hex } from '../../../support/hex.js';
import type { ReplayTrace } from '../../types.js';
import type { Probe, ProbeEvent } from '../machine/probe.js';
import type { BundledTarget } from '../target/target.js';
import { describeFault, isRequested } from './classify.js';

const ENDINGS: Record<NonNullable<Probe['ending']>, string> = {
  passed: 'the workload passes',
  'check-failed': 'a check of the workload fails',
  crashed: 'the component cannot be rebooted, so the run ends',
  panic: 'the kernel panics',
  deadlock: 'every thread is blocked, and no alarm is set',
  'over-budget': 'the budget of instructions runs out',
};

function describe(target: BundledTarget, event: ProbeEvent): string {
  const { components, threads } = target.manifest;
  const threadName = (id: number): string =>
    `thread ${id} (${threads.find((each) => each.id === id)?.entry})`;
  const { name, functions = [] } = components[event.component] ?? {};
  const call = `${functions[event.detail] ?? `function ${event.detail} of ${name}`}(${hex(event.value)}, …)`;
  switch (event.kind) {
    case 'fault':
      if (isRequested(event)) return `the workload crashes ${name} on purpose`;
      return `${describeFault(target, event)}, on ${threadName(event.thread)}`;
    case 'rebooted':
      return `the booter has wiped ${name}, and starts it`;
    case 'wake': {
      const inside = threads.filter(({ id }) => (event.value >>> id) & 1).map(({ id }) => threadName(id));
      return `T0: ${name} looks for threads blocked in it, and finds ${inside.join(', ') || 'none'}`;
    }
    case 'upcall':
      return `U0: upcall into ${name}, to rebuild descriptor ${hex(event.value)} of ${components[event.detail]?.name}`;
    case 'replay':
      return `R0: ${threadName(event.thread)} replays ${call}`;
    default:
      return `${threadName(event.thread)} retries ${call}`;
  }
}

export function stepsOf(target: BundledTarget, probe: Probe | undefined): ReplayTrace['steps'] {
  if (!probe?.ending) return [{ after: null, text: probe ? 'the window opens again' : 'the machine resets' }];
  const events = probe.events();
  const unlogged = probe.eventCount - events.length;
  return [
    ...events.map((event) => ({ after: event.time, text: describe(target, event) })),
    ...(unlogged > 0
      ? [{ after: null, text: `${unlogged} more events, which the log had no room for` }]
      : []),
    { after: probe.time, text: ENDINGS[probe.ending] },
  ];
}
