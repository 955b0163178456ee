/** The host's half of harness/verify/script.h: a sequence as bytes, and the answers from bytes. */
import { carriesErrors } from '../idl/model.js';
import { errorName, type Operation } from './operations.js';
import type { Answer, Call, Sequence } from './sequence.js';

export const MAX_STEPS = 128;
const PAUSE = 0xffffffff;
const HEADER_BYTES = 8;
const STEP_WORDS = 8;
const FRAME_HEADER_BYTES = 8;

export class ScriptLayout {
  readonly argumentBytes: number;
  readonly maxLinks: number;
  readonly #input: number;
  readonly #answer: number;
  readonly #stepBytes: number;

  constructor(operations: readonly Operation[]) {
    const links = operations.map(({ fn }) => fn.parameters.filter(({ role }) => role !== 'value').length);
    this.argumentBytes = Math.max(4, ...operations.map(({ bytes }) => bytes));
    this.maxLinks = Math.max(1, ...links);
    const frameBytes = FRAME_HEADER_BYTES + this.argumentBytes;
    this.#input = 4 * STEP_WORDS + 8 * this.maxLinks;
    this.#answer = this.#input + frameBytes;
    this.#stepBytes = this.#answer + 12 + frameBytes;
  }

  /** The size of a script with this many steps. */
  bytes(steps: number): number {
    return HEADER_BYTES + steps * this.#stepBytes;
  }

  encode(sequence: Sequence): Buffer {
    if (sequence.length > MAX_STEPS) throw new RangeError(`a sequence has ${sequence.length} calls`);
    const script = Buffer.alloc(this.bytes(sequence.length));
    script.writeUInt32LE(sequence.length);
    for (const [place, call] of sequence.entries()) {
      const step = script.subarray(this.bytes(place));
      const links: number[] = [];
      for (const [index, { offset }] of call.operation?.slots.entries() ?? []) {
        const argument = call.args[index] as Call['args'][number];
        if (Buffer.isBuffer(argument)) argument.copy(step, this.#input + FRAME_HEADER_BYTES + offset);
        else
          links.push(
            offset,
            sequence.findIndex(({ id }) => id === argument.handleFrom),
          );
      }
      const { operation, worker, client, repeat, crashBefore = false, crashInside = 0, ticks = 0 } = call;
      const words = [operation?.number ?? PAUSE, worker, client, repeat, Number(crashBefore), crashInside];
      for (const [index, word] of [...words, ticks, links.length / 2, ...links].entries())
        step.writeUInt32LE(word, 4 * index);
    }
    return script;
  }

  /** The place of the step that the driver was at. */
  current(script: Buffer): number {
    return script.readUInt32LE(4);
  }

  decode(sequence: Sequence, script: Buffer): Answer[] {
    return sequence.map(({ operation }, place) => {
      const answer = script.subarray(this.bytes(place) + this.#answer, this.bytes(place + 1));
      const finishedIn = answer.readUInt32LE(4);
      const result = answer.readInt32LE(12);
      return {
        times: answer.readUInt32LE(0),
        finishedIn: finishedIn === 0 ? undefined : finishedIn - 1,
        crashes: answer.readUInt32LE(8),
        result,
        error: operation ? errorOf(operation, result, answer.readInt32LE(16)) : 0,
        memory: answer.subarray(12 + FRAME_HEADER_BYTES),
      };
    });
  }
}

/** Follows "Results and errors" in docs/idl.md. A null pointer from a creation counts as the first error code. */
function errorOf({ fn }: Operation, result: number, stubError: number): number {
  if (!carriesErrors(fn)) {
    const isNull =
      fn.kind === 'creation' && fn.result.kind === 'pointer' && (result === 0 || errorName(-result));
    return Math.abs(stubError) || (isNull ? Math.abs(result) || 1 : 0);
  }
  return result < 0 && (fn.result.signed || errorName(-result)) ? -result : 0;
}
