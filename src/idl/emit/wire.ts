/** Where each argument of a call travels. The client's and the server's side are both written from this. */
import type { CType, Fn, InterfaceModel, Parameter, Transfer } from '../model.js';
import { isWord, scalar } from '../resolve/types.js';
import { block, type Code, declare } from './c.js';

const REGISTERS = 5;
const WORD: CType = scalar('uint32_t', 4, false);

/** A call word has one byte for the function. In a larger interface the last number serves all the rest. */
export const LAST_NUMBER = 255;

export interface WireValue {
  name: string;
  type: CType;
}

export interface Buffer extends Transfer {
  parameter: Parameter;
  page: 'request' | 'reply';
  /** C expressions. */
  at: string;
  count: string;
  size: string;
}

export interface Wire {
  fn: Fn;
  sharesNumber: boolean;
  registers: WireValue[];
  /** What registers cannot hold, in a structure at the start of the request page. */
  spilled: WireValue[];
  strings: Parameter[];
  /** It carries the key of its descriptor's resource data, as the hidden argument `sg_key`. */
  keyed: boolean;
  buffers: Buffer[];
  usesPages: boolean;
  /** C expressions: the bytes in use of the request page, and of the reply page before and after the call. */
  carried: string[];
}

/** The hidden argument that gives a string's size. */
export function bytesOf({ name }: Parameter): string {
  return `sg_bytes_${name}`;
}

/** The constant for a function's number. */
export function functionName({ name }: Fn): string {
  return `SG_FN_${name}`;
}

function wireOf(fn: Fn, sharesNumber: boolean, keyed: boolean): Wire {
  const strings = fn.parameters.filter(({ transfer }) => transfer?.extent === 'string');
  const values = [
    ...fn.parameters.filter(({ transfer }) => !transfer),
    ...strings.map((string) => ({ name: bytesOf(string), type: WORD })),
    ...(keyed ? [{ name: 'sg_key', type: WORD }] : []),
    ...(fn.time ? [{ name: 'sg_time', type: WORD }] : []),
  ];
  const registers = values.filter(({ type }) => isWord(type)).slice(0, REGISTERS);
  const spilled = values.filter((value) => !registers.includes(value));
  const hasRequest = sharesNumber || spilled.length > 0;
  const next = {
    request: hasRequest ? `SG_AFTER(0, 1, sizeof(struct sg_request_${fn.name}))` : '0',
    reply: '0',
  };
  let inoutEnd = '0';
  const buffers = fn.parameters.flatMap((parameter): Buffer[] => {
    const { transfer } = parameter;
    if (!transfer) return [];
    const page = transfer.direction === 'in' ? 'request' : 'reply';
    const count = { one: '1', string: bytesOf(parameter), sized: `(sg_word)${transfer.length}` }[
      transfer.extent
    ];
    const size = transfer.element.bytes === 1 ? '1' : `sizeof(${transfer.element.text})`;
    const at = next[page];
    next[page] = `SG_AFTER(${at}, ${count}, ${size})`;
    if (transfer.direction === 'both') inoutEnd = next.reply;
    return [{ ...transfer, parameter, page, at, count, size }];
  });
  return {
    fn,
    sharesNumber,
    registers,
    spilled,
    strings,
    keyed,
    buffers,
    usesPages: hasRequest || buffers.length > 0,
    carried: [next.request, inoutEnd, next.reply],
  };
}

export function wiresOf({ functions }: InterfaceModel): Wire[] {
  const hasKeys = functions.some(({ key }) => key);
  return functions.map((fn, number) =>
    wireOf(
      fn,
      functions.length > LAST_NUMBER + 1 && number >= LAST_NUMBER,
      fn.key !== undefined || (hasKeys && fn.kind === 'terminal'),
    ),
  );
}

export function requestStruct({ fn, sharesNumber, spilled }: Wire): Code {
  const members = [
    sharesNumber && 'uint32_t sg_function;',
    spilled.map(({ type, name }) => `${declare(type, name)};`),
  ];
  return (sharesNumber || spilled.length > 0) && [block(`struct sg_request_${fn.name}`, members, ';'), ''];
}

export function addressOf({ page, at }: Buffer): string {
  return `sg_pages->${page}${at === '0' ? '' : ` + ${at}`}`;
}

export function times(count: string, size: string): string {
  return [count, size].filter((factor) => factor !== '1').join(' * ') || '1';
}

/** Whether the function's result says how many elements of this buffer it filled. */
export function resultCounts(fn: Fn, { direction, extent }: Transfer): boolean {
  const isCount = fn.result.kind === 'integer' && fn.kind !== 'creation' && !fn.returnsDescriptor;
  return isCount && direction === 'out' && extent === 'sized';
}

/** The conditions under which the buffers do not fit their pages. */
export function overflows({ buffers }: Wire): string[] {
  return buffers.map(({ at, count, size }) => `!sg_fits(${at}, ${count}, ${size})`);
}

/** The condition under which a reply's value is an error, if this function has errors. */
export function failure({ result, kind }: Fn, value = 'sg_reply.value'): string | undefined {
  if (result.signed) return `${value} < 0`;
  if (kind !== 'creation' || result.bytes < 4) return undefined;
  return `${result.kind === 'pointer' ? `!${value} || ` : ''}sg_is_error(${value})`;
}
