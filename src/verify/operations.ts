/** The functions of an interface as the driver calls them: each argument has a slot in a frame of bytes. */

import { ERROR_CODES, type Fn, type InterfaceModel, type Parameter } from '../idl/model.js';
import { roundUp } from '../support/round-up.js';
import { arrayOf, type Shape, shapeOf } from './shapes.js';

/** Strings and buffers have this much room, or room for two elements if that is more. */
export const BUFFER_BYTES = 136;
/** A frame travels from the driver to a client in one page, after its two result words. */
const MAX_ARGUMENT_BYTES = 4088;

export interface ArgumentSlot {
  parameter: Parameter;
  offset: number;
  /** Of the value or, for a pointer that is followed, of all the room that it points to. */
  shape: Shape;
}

export interface Operation {
  fn: Fn;
  /** The function's place in the interface. */
  number: number;
  slots: ArgumentSlot[];
  bytes: number;
}

function slotShape(model: InterfaceModel, { type, transfer }: Parameter): Shape {
  if (!transfer) return shapeOf(model, type);
  if (transfer.extent === 'string') return { kind: 'text', bytes: BUFFER_BYTES };
  const element = shapeOf(model, transfer.element);
  return transfer.extent === 'one'
    ? element
    : arrayOf(element, Math.max(2, Math.floor(BUFFER_BYTES / element.bytes)));
}

function operationOf(model: InterfaceModel, fn: Fn, number: number): Operation {
  let bytes = 0;
  const slots = fn.parameters.map((parameter) => {
    const slot = { parameter, offset: bytes, shape: slotShape(model, parameter) };
    bytes += roundUp(slot.shape.bytes, 4);
    return slot;
  });
  return { fn, number, slots, bytes };
}

function whyLeftOut({ fn, bytes }: Operation): string | undefined {
  if (fn.interruptible) return 'a crash may end it early, so it has no one right answer';
  return bytes > MAX_ARGUMENT_BYTES ? 'its arguments and buffers take more than a page' : undefined;
}

/** The operations that the driver can make, and a sentence for each function that it cannot call. */
export function operationsOf(model: InterfaceModel): { operations: Operation[]; leftOut: string[] } {
  const all = model.functions.map((fn, number) => operationOf(model, fn, number));
  return {
    operations: all.filter((operation) => !whyLeftOut(operation)),
    leftOut: all.flatMap((operation) => {
      const why = whyLeftOut(operation);
      return why ? [`${operation.fn.name} was not called: ${why}`] : [];
    }),
  };
}

/** Error codes start at 1. Undefined for any other number. */
export function errorName(code: number): string | undefined {
  return ERROR_CODES[code - 1];
}

/** Whether all clients share the descriptors. Otherwise each client has its own. */
export function sharesDescriptors({ properties }: InterfaceModel): boolean {
  return properties.global || properties.parent === 'XCParent';
}
