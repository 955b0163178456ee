/** Makes a sequence that shows a difference as short and plain as it can be. */
import type { Difference } from './compare.js';
import { MAX_STEPS } from './script.js';
import { type Call, changeCall, type Sequence, SHORT_PAUSE } from './sequence.js';
import { decodeInteger, encodeInteger } from './shapes.js';

/** Gives the difference that a sequence shows, if it shows one. */
export type DifferenceTest = (sequence: Sequence) => Promise<Difference | undefined>;

/** Shrinking stops after this many trials, with the best that it has. */
const MAX_TRIALS = 600;

/** Also takes out the calls that need a handle from those taken out. A crash before one moves to the next call. */
function without(sequence: Sequence, first: number, count: number): Sequence {
  const kept: Call[] = [];
  let crashBefore = false;
  for (const [place, call] of sequence.entries()) {
    const orphaned = call.args.some(
      (name) => !Buffer.isBuffer(name) && !kept.some(({ id }) => id === name.handleFrom),
    );
    crashBefore ||= Boolean(call.crashBefore);
    if (orphaned || (place >= first && place < first + count)) continue;
    kept.push({ ...call, crashBefore });
    crashBefore = false;
  }
  return kept;
}

function* plainerArguments({ operation, args }: Call): Generator<Partial<Call>> {
  for (const [index, { parameter, shape }] of operation?.slots.entries() ?? []) {
    const given = args[index];
    if (parameter.role === 'parent' && !Buffer.isBuffer(given))
      yield { args: args.with(index, Buffer.alloc(shape.bytes)) };
    if (parameter.role !== 'value' || shape.kind !== 'integer' || !Buffer.isBuffer(given)) continue;
    for (const value of [0, 1, 2].filter((each) => each < decodeInteger(given, false) && !shape.constants))
      yield { args: args.with(index, encodeInteger(value, shape.bytes)) };
  }
}

function* plainerCalls(call: Call): Generator<Partial<Call>> {
  if (call.crashInside) yield { crashInside: 0 };
  if (call.crashInside) yield { crashInside: 0, crashBefore: true };
  if (call.crashBefore) yield { crashBefore: false };
  for (let fewer = call.repeat - 1; fewer > 0; fewer >>= 1) yield { repeat: call.repeat - fewer };
  const { ticks = 0 } = call;
  // A root first, as a pause may be a million times too long.
  if (ticks > SHORT_PAUSE ** 4) yield { ticks: Math.round(Math.sqrt(ticks)) };
  for (let fewer = ticks - SHORT_PAUSE; fewer > 0; fewer >>= 1) yield { ticks: ticks - fewer };
  if (call.client > 0) yield { client: 0 };
  if (call.worker > 0) yield { worker: 0 };
  yield* plainerArguments(call);
}

/** Each is shorter or plainer than the sequence, the likeliest to help first. */
function* candidatesFor({ sequence, at, actual }: Difference): Generator<Sequence> {
  if (at + 1 < sequence.length) yield sequence.slice(0, at + 1);
  for (let count = sequence.length >> 1; count > 0; count >>= 1) {
    for (let first = sequence.length - count; first > -count; first -= count)
      yield without(sequence, first, count);
  }
  // Calls that undo each other can only go together.
  for (let first = 0; first + 2 < sequence.length; first++) yield without(sequence, first, 2);
  if (sequence.some(({ client }) => client > 0)) yield sequence.map((call) => ({ ...call, client: 0 }));
  if (sequence.some(({ worker }) => worker > 0)) yield sequence.map((call) => ({ ...call, worker: 0 }));
  for (const [place, call] of sequence.entries()) {
    if (call.crashInside) {
      // The crash may be injected in a later call than the one from which its instructions are counted.
      const injected = actual.answers.calls.findIndex(({ crashes }, index) => index >= place && crashes > 0);
      const rest = changeCall(sequence, place, { crashInside: 0 });
      for (const later of [injected, injected + 1].filter((each) => each > place && each < sequence.length))
        yield changeCall(rest, later, { crashBefore: true });
      if (injected > place) yield changeCall(rest, injected, { crashInside: 1 });
    }
    if (call.crashBefore && call.repeat > 1 && sequence.length < MAX_STEPS) {
      // One crash, before the last repetition, may be enough.
      const last = { ...call, id: 1 + Math.max(...sequence.map(({ id }) => id)), repeat: 1 };
      yield sequence.toSpliced(place, 1, { ...call, repeat: call.repeat - 1, crashBefore: false }, last);
    }
    for (const changes of plainerCalls(call)) yield changeCall(sequence, place, changes);
  }
}

export async function shrink(found: Difference, test: DifferenceTest): Promise<Difference> {
  let best = found;
  let trials = 0;
  for (let improved = true; improved; ) {
    improved = false;
    for (const candidate of candidatesFor(best)) {
      if (++trials > MAX_TRIALS) return best;
      const smaller = await test(candidate);
      if (!smaller) continue;
      [best, improved] = [smaller, true];
      break;
    }
  }
  return best;
}
