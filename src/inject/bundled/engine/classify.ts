/** From the probe's record of how a run ended to its verdict. docs/engines.md has the table. */

import { hex } from '../../../support/hex.js';
import { scopeOf } from '../../space/scope.js';
import { UNDETECTED, type Verdict } from '../../types.js';
import { causeName, type Probe, type ProbeEvent } from '../machine/probe.js';
import type { BundledTarget } from '../target/target.js';

type Judgement = Pick<Verdict, 'outcome' | 'cause' | 'detail'>;

export function describeFault({ manifest }: BundledTarget, { component, detail, value }: ProbeEvent): string {
  return `${causeName(detail)} in ${manifest.components[component]?.name} at ${hex(value)}`;
}

function lastLine(probe: Probe): string {
  return probe.console().trimEnd().split('\n').at(-1) ?? '';
}

/** A crash that the workload asked for, which is no fault. */
export function isRequested({ kind, detail }: ProbeEvent): boolean {
  return kind === 'fault' && causeName(detail) === 'requested';
}

function judge(target: BundledTarget, probe: Probe, events: ProbeEvent[]): Judgement {
  const last = probe.lastFault();
  // Under system scope any component may have taken the fault, so no fault is out of place.
  const anywhere = scopeOf(target.recipe) === 'system';
  const id = anywhere ? last.component : target.component.id;
  const spread = (probe.faulted & ~(1 << id)) !== 0 || (probe.ending === 'crashed' && last.component !== id);
  if (spread && !anywhere) {
    const other = events.find(
      (event) => event.kind === 'fault' && event.component !== id && !isRequested(event),
    );
    return { outcome: 'propagated', cause: 'fault-elsewhere', detail: describeFault(target, other ?? last) };
  }
  switch (probe.ending) {
    case 'passed':
      return events[0] ? { outcome: 'recovered', cause: causeName(events[0].detail) } : UNDETECTED;
    case 'crashed':
      return { outcome: 'segfault', cause: causeName(last.detail), detail: describeFault(target, last) };
    case 'check-failed':
      // The latest reboot was the workload's own, so no detected fault is to blame for what followed it.
      if (isRequested(last)) return { outcome: 'propagated', cause: 'wrong-result', detail: lastLine(probe) };
      // The stubs gave up on a service that never came back: the error that the workload saw is the crash itself.
      if (probe.faultCount > 1 && last.component === id && probe.served === 0) {
        return { outcome: 'segfault', cause: 'crash-loop', detail: describeFault(target, last) };
      }
      return {
        outcome: 'propagated',
        cause: probe.faulted ? 'wrong-after-reboot' : 'wrong-result',
        detail: lastLine(probe),
      };
    case 'deadlock':
      return { outcome: 'hang', cause: 'deadlock' };
    case 'over-budget':
      return { outcome: 'hang', cause: 'budget' };
    default:
      return { outcome: 'segfault', cause: 'panic', detail: lastLine(probe) };
  }
}

/** Until the interrupted call is made again or, if none was interrupted, until the service starts afresh. */
function recoveryEnd([fault, ...later]: ProbeEvent[], logIsWhole: boolean): ProbeEvent | undefined {
  const all = later.filter(({ component }) => component === fault?.component);
  // What follows a crash that the workload asked for is the recovery from that crash.
  const requested = all.findIndex(isRequested);
  const own = requested < 0 ? all : all.slice(0, requested);
  const complete = logIsWhole || requested >= 0;
  const retry = own.find(({ kind, thread }) => kind === 'retry' && thread === fault?.thread);
  return retry ?? (complete ? own.find(({ kind }) => kind === 'rebooted') : undefined);
}

/** `probe` is undefined when the machine reset. */
export function classify(target: BundledTarget, probe: Probe | undefined): Verdict {
  if (!probe) return { outcome: 'segfault', cause: 'reset' };
  // A workload that starts over has lost its way, as no golden run opens the window twice.
  if (probe.stop !== 'end')
    return { outcome: 'propagated', cause: 'wrong-result', detail: 'the window opened again' };
  const events = probe.events();
  const verdict: Verdict = { ...judge(target, probe, events) };
  const [detection] = events;
  if (!detection) return verdict;
  verdict.detectionLatency = detection.time;
  const end = verdict.outcome === 'recovered' && recoveryEnd(events, events.length === probe.eventCount);
  if (end) verdict.recoveryLatency = end.time - detection.time;
  return verdict;
}
