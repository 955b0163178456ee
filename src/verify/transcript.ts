/** A sequence and its answers in words. Two runs agree when their words do. */

import { resultCounts } from '../idl/emit/wire.js';
import { carriesErrors } from '../idl/model.js';
import type { CallContext, DescriptorHistory } from './descriptors.js';
import { type ArgumentSlot, errorName, type Operation } from './operations.js';
import {
  type Answer,
  type Answers,
  type Call,
  type CallArgument,
  type Sequence,
  SHORT_PAUSE,
} from './sequence.js';
import { arrayOf, decodeInteger, type Shape, showNumber, showValue } from './shapes.js';

const returnsHandle = ({ operation }: Call): boolean => operation?.fn.subject === 'result';

/** Handles are named `h1`, `h2` and so on, since their values depend on the stubs. */
function handleName(sequence: Sequence, id: number): string {
  return `h${sequence.filter(returnsHandle).findIndex((call) => call.id === id) + 1}`;
}

/** The number of elements that the call gives for a buffer with a length. */
function lengthOf({ operation, args }: Call, { parameter }: ArgumentSlot): number {
  const index = operation?.slots.findIndex((slot) => slot.parameter.name === parameter.transfer?.length);
  return Number(decodeInteger(args[index ?? -1] as Buffer, false));
}

function showArgument(sequence: Sequence, call: Call, slot: ArgumentSlot, argument: CallArgument): string {
  if (!Buffer.isBuffer(argument)) return handleName(sequence, argument.handleFrom);
  const { shape, parameter } = slot;
  if (parameter.transfer?.direction === 'out') return `&${parameter.name}`;
  const sized = shape.kind === 'array' ? arrayOf(shape.element, lengthOf(call, slot)) : shape;
  const value = showValue(sized, argument);
  return parameter.transfer?.extent === 'one' ? `&${value}` : value;
}

export function showCall(sequence: Sequence, call: Call): string {
  const { operation, args, repeat, ticks = SHORT_PAUSE } = call;
  if (!operation) return ticks > SHORT_PAUSE ? `time passes, ${ticks} ticks` : 'time passes';
  const shown = operation.slots.map((slot, index) =>
    showArgument(sequence, call, slot, args[index] as CallArgument),
  );
  return `${operation.fn.name}(${shown.join(', ')})${repeat > 1 ? `, ${repeat} times` : ''}`;
}

/** The part of a buffer that the service has filled in. */
function outputShape(call: Call, slot: ArgumentSlot, result: number): Shape {
  const { shape, parameter } = slot;
  if (shape.kind !== 'array') return shape;
  const length = lengthOf(call, slot);
  if (parameter.transfer?.direction === 'both') return arrayOf(shape.element, length);
  if (call.operation && parameter.transfer && resultCounts(call.operation.fn, parameter.transfer))
    return arrayOf(shape.element, Math.min(result >>> 0, length));
  return parameter.transfer?.element.text === 'char'
    ? { kind: 'text', bytes: length }
    : arrayOf(shape.element, length);
}

function showResult(sequence: Sequence, call: Call, answer: Answer, { returned }: CallContext): string {
  const { fn, slots } = call.operation as Operation;
  if (answer.error) {
    const error = `-${errorName(answer.error) ?? answer.error}`;
    if (carriesErrors(fn)) return error;
    return fn.kind === 'creation' && fn.result.kind === 'pointer' ? 'fails' : `fails with ${error}`;
  }
  const handle = returnsHandle(call) ? call : returned?.creation;
  const number = fn.result.kind === 'void' ? 'returns' : showNumber(BigInt(answer.result >>> 0));
  const outputs = slots
    .filter(({ parameter }) => parameter.transfer && parameter.transfer.direction !== 'in')
    .map((slot) => {
      const value = showValue(outputShape(call, slot, answer.result), answer.memory.subarray(slot.offset));
      return `${slot.parameter.name} = ${value}`;
    });
  return [handle ? handleName(sequence, handle.id) : number, ...outputs].join(', ');
}

/** One text for each call. Calls are numbered from 1. */
export function showAnswers(sequence: Sequence, answers: Answers, history: DescriptorHistory): string[] {
  return sequence.map((call, place) => {
    const answer = answers.calls[place] as Answer;
    if (answers.abort?.at === place) return `the system goes down: ${answers.abort.how}`;
    if (answer.times === 0) return 'is not made';
    const round = answer.times < call.repeat ? ` in round ${answer.times}` : '';
    if (answer.finishedIn === undefined) return `blocks${round}`;
    if (!call.operation) return '';
    const result = showResult(sequence, call, answer, history.contexts[place] as CallContext);
    return `${answer.finishedIn > place ? `blocks until call ${answer.finishedIn + 1}, then ` : ''}${result}${round}`;
  });
}
