/** How the values of the IDL's types lie in the guest's memory, and how they are written for people. */

import type { Constant, CType, InterfaceModel } from '../idl/model.js';
import { roundUp } from '../support/round-up.js';

export type Shape =
  /** Also an address that is passed as it is. An enumeration has `constants`. */
  | { kind: 'integer'; bytes: number; signed: boolean; constants?: Constant[] }
  /** Characters up to a terminating zero. */
  | { kind: 'text'; bytes: number }
  | { kind: 'array'; bytes: number; element: Shape }
  | { kind: 'struct'; bytes: number; members: { name: string; offset: number; shape: Shape }[] };

/** The type that a typedef stands for. */
function underlying(model: InterfaceModel, type: CType): CType {
  const alias = model.declarations.find((each) => each.kind === 'typedef' && each.name === type.text);
  return alias?.kind === 'typedef' ? underlying(model, alias.type) : type;
}

export function arrayOf(element: Shape, count: number): Shape {
  return { kind: 'array', bytes: count * element.bytes, element };
}

export function shapeOf(model: InterfaceModel, type: CType): Shape {
  const { text } = underlying(model, type);
  const declared = model.declarations.findLast((each) => 'text' in each && each.text === text);
  if (declared?.kind !== 'struct' || !declared.members) {
    const truth = /^(bool|_Bool)$/.test(text)
      ? ['false', 'true'].map((name, value) => ({ name, value }))
      : undefined;
    const constants = declared?.kind === 'enum' ? declared.constants : truth;
    return { kind: 'integer', bytes: type.bytes, signed: type.signed, ...(constants && { constants }) };
  }
  let end = 0;
  const members = declared.members.map(({ name, type: member, count }) => {
    const one = shapeOf(model, member);
    const many: Shape =
      member.text === 'char' ? { kind: 'text', bytes: count ?? 1 } : arrayOf(one, count ?? 1);
    const shape = count ? many : one;
    const offset = roundUp(end, member.align);
    end = offset + shape.bytes;
    return { name, offset, shape };
  });
  return { kind: 'struct', bytes: type.bytes, members };
}

export function encodeInteger(value: number, bytes: number): Buffer {
  const wide = Buffer.alloc(8);
  wide.writeBigInt64LE(BigInt(value));
  return wide.subarray(0, bytes);
}

export function decodeInteger(bytes: Buffer, signed: boolean): bigint {
  const value = bytes.reduceRight((high, byte) => (high << 8n) | BigInt(byte), 0n);
  return signed ? BigInt.asIntN(8 * bytes.length, value) : value;
}

export function showNumber(value: bigint): string {
  return value >= 1n << 24n ? `0x${value.toString(16)}` : String(value);
}

function quote(bytes: Buffer): string {
  const octal = (character: string): string => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`;
  return `"${bytes
    .toString('latin1')
    .replace(/["\\]/g, '\\$&')
    .replace(/[^ -~]/g, octal)}"`;
}

/** As C would write it. Padding, and whatever follows a text's terminator, is left out, so equal values read alike. */
export function showValue(shape: Shape, memory: Buffer): string {
  const bytes = memory.subarray(0, shape.bytes);
  switch (shape.kind) {
    case 'integer': {
      const value = decodeInteger(bytes, shape.signed);
      return shape.constants?.find((constant) => BigInt(constant.value) === value)?.name ?? showNumber(value);
    }
    case 'text':
      return quote(bytes.includes(0) ? bytes.subarray(0, bytes.indexOf(0)) : bytes);
    case 'array': {
      const { element } = shape;
      if (element.kind === 'integer' && element.bytes === 1) return quote(bytes);
      const items = Array.from({ length: bytes.length / element.bytes }, (_, index) =>
        showValue(element, bytes.subarray(index * element.bytes)),
      );
      return `{${items.join(', ')}}`;
    }
    case 'struct': {
      const members = shape.members.map(
        (each) => `.${each.name} = ${showValue(each.shape, bytes.subarray(each.offset))}`,
      );
      return `{${members.join(', ')}}`;
    }
  }
}
