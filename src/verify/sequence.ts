/** A sequence of calls, and what the guest answered to it. */
import { errorName, type Operation } from './operations.js';

/** The bytes of a value, or the handle that the call with this `id` returned. */
export type CallArgument = Buffer | { handleFrom: number };

export interface Call {
  /** Stays the same when other calls are taken out of the sequence. */
  id: number;
  /** Undefined for a pause, which lets time pass. */
  operation: Operation | undefined;
  /** One for each slot of the operation. */
  args: CallArgument[];
  worker: number;
  client: number;
  /** The call is made this often, or until it fails or blocks. */
  repeat: number;
  /** How long a pause lasts, unless a blocked call returns first. */
  ticks?: number;
  /** The service crashes before the call, and before each repetition. */
  crashBefore?: boolean;
  /** The service crashes once it has run this many instructions, counted from the start of this call. */
  crashInside?: number;
}

/** The ticks of the shortest pause: enough for a service that reads the clock to see a difference. */
export const SHORT_PAUSE = 3;

export type Sequence = readonly Call[];

export interface Answer {
  /** How often the call was begun: 0 if its thread was still blocked, or the run had ended. */
  times: number;
  /** The place in the sequence of the call during which this one returned. Undefined if it never did. */
  finishedIn: number | undefined;
  /** How often the service crashed during this step, apart from `crashBefore`. */
  crashes: number;
  result: number;
  /** The error code with which the call failed, or 0. */
  error: number;
  /** The argument slots after the call. */
  memory: Buffer;
}

export interface Answers {
  calls: Answer[];
  /** How the run ended and at which call, unless it reached the end of the sequence. */
  abort?: { at: number; how: string };
  /** A fault that the sequence did not ask for, and the function that was last replayed before it recurred. */
  fault?: { component: string; cause: string; address: number; replayed: string | undefined };
}

export function succeeded(answer: Answer | undefined): boolean {
  return answer?.finishedIn !== undefined && answer.error === 0;
}

/** Of a creation: the service has no room, or refuses what it has just accepted twice. -SG_ENOSPC is the stubs'. */
export function isPoolFull({ error, times }: Answer): boolean {
  return errorName(error) === 'SG_ENOMEM' || (error !== 0 && times > 2 && errorName(error) !== 'SG_ENOSPC');
}

/** The places of the calls that are blocked when the call at `place` begins. */
export function blockedBefore({ calls }: Answers, place: number): number[] {
  return calls.flatMap(({ times, finishedIn = Infinity }, index) =>
    index < place && times > 0 && finishedIn >= place ? [index] : [],
  );
}

export function withoutCrashes(sequence: Sequence): Sequence {
  return sequence.map(({ crashBefore: _, crashInside: __, ...call }) => call);
}

/** A copy in which the call at `place` has these changes. */
export function changeCall(sequence: Sequence, place: number, changes: Partial<Call>): Sequence {
  return sequence.with(place, { ...(sequence[place] as Call), ...changes });
}
