/** A difference as the user is told of it: the calls, the wrong answer, and what may be behind it. */
import type { InterfaceModel } from '../idl/model.js';
import type { Difference } from './compare.js';
import type { SequenceDriver } from './driver.js';
import { earlierFunctions, findRemedy } from './remedies.js';
import { blockedBefore } from './sequence.js';
import { showCall } from './transcript.js';

export interface FoundCall {
  thread: number | null;
  client: string | null;
  call: string;
  /** The service is crashed before the call, and before each repetition of it. */
  crashBefore: boolean;
  /** The service is crashed after this many of its instructions. */
  crashInside: number | null;
  /** The answer with no crash or, for the kind `stubs`, in the `base` variant. */
  expected: string;
  actual: string;
}

export interface Finding {
  kind: Difference['kind'];
  calls: FoundCall[];
  /** The place in `calls` of the first wrong answer, from 0. */
  at: number;
  /** A change to the IDL file that was tried, and that makes this sequence give the right answers. */
  remedy: string | null;
  /** What was seen besides the answers, and what to look at if there is no remedy. */
  advice: string[];
}

async function describeFault({ actual, kind }: Difference, driver: SequenceDriver): Promise<string[]> {
  const { fault } = actual.answers;
  if (!fault) return [];
  const { component, cause, address, replayed } = fault;
  if (replayed && kind === 'crash')
    return [`Recovery fails when it replays ${replayed}: the service refuses that call, or faults in it.`];
  if (cause === 'bad-reply')
    return [
      `A stub finds an answer of ${component} impossible: it breaks sm_ensures, sm_refuses or desc_strict, or denies a live descriptor.`,
    ];
  const source = await driver.sourceOf(component, address);
  const what = cause === 'invalid-opcode' ? 'a failed assertion' : cause;
  return [`${component} faults by itself: ${what}${source ? ` at ${source}` : ''}.`];
}

function generalAdvice(difference: Difference, { properties, naming, functions }: InterfaceModel): string {
  const { kind, sequence, at, expected, actual } = difference;
  if (kind === 'fault')
    return 'A service must refuse a bad argument with an error, and its IDL file must allow every answer that it gives.';
  if (kind === 'stubs')
    return 'The IDL file says that descriptors begin, end or are named in another way than the service has them.';
  const crashesAt = (place: number): boolean =>
    Boolean(sequence[place]?.crashBefore || actual.answers.calls[place]?.crashes);
  if (sequence.some((_, place) => crashesAt(place) && blockedBefore(expected.answers, place).length > 0))
    return 'After a crash each blocked call starts again, in no promised order. Whatever it did before it blocked, such as taking a place in a queue, is lost.';
  if (sequence.some(({ crashInside }) => crashInside))
    return 'A call that is cut short is made again, so whatever it does outside the service must be safe to do twice.';
  if (sequence.some(({ repeat, crashBefore }) => repeat > 2 && crashBefore))
    return 'This takes several reboots: look for something that each one leaves behind, or that each one resets.';
  if (sequence.some(({ operation }) => !operation))
    return 'The service keeps a time that no replay gives back. Give each function that sets it an sm_time rule, with a step if it moves on in whole periods.';
  const failed = sequence.find((_, place) => place < at && expected.answers.calls[place]?.error);
  if (failed)
    return `${failed.operation?.fn.name} changes something when it fails. The stubs track only calls that succeed, so keep that as resource data.`;
  const creations = sequence.filter(({ operation }) => operation?.fn.kind === 'creation').length;
  if (properties.resourceData && naming === 'handle' && creations > 1 && !functions.some(({ key }) => key))
    return "A descriptor's id in the service changes at a reboot. If resource data is kept under it, give the creation a last parameter desc_key(uint32_t key), and use that.";
  if (actual.answers.fault?.replayed)
    return 'The service must accept the calls that rebuild a descriptor, which `superglue check` prints. Look for a refusal that depends on another descriptor, such as on the state of a parent.';
  const names = earlierFunctions(difference).map(({ name }) => name);
  const culprit =
    names.length > 0
      ? new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(names)
      : `a call before call ${at + 1}`;
  return `The service keeps something from ${culprit} that no replay gives back. Give it a function that sets it from a desc_data argument, or keep it as resource data.`;
}

/** Describes the first of the differences. The others help to choose a remedy. */
export async function describeDifference(
  differences: readonly [Difference, ...Difference[]],
  driver: SequenceDriver,
  variant: string,
): Promise<Finding> {
  const [difference] = differences;
  const { kind, sequence, at, expected, actual } = difference;
  const remedy = await findRemedy(driver.plan, variant, differences);
  const calls = sequence.map(
    (call, place): FoundCall => ({
      thread: (call.operation && driver.threadNumbers[call.worker]) ?? null,
      client: (call.operation && driver.plan.clients[call.client]) ?? null,
      call: showCall(sequence, call),
      crashBefore: Boolean(call.crashBefore),
      crashInside: call.crashInside || null,
      expected: expected.texts[place] as string,
      actual: actual.texts[place] as string,
    }),
  );
  const advice = [
    ...(await describeFault(difference, driver)),
    ...(remedy ? [] : [generalAdvice(difference, driver.plan.service.model)]),
  ];
  return { kind, calls, at, remedy: remedy?.instruction ?? null, advice };
}
