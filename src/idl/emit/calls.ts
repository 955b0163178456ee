/** NAME_calls.h, the client's side of marshalling, and the base client stub, which is no more than that. */
import { carriesErrors, type Fn, type InterfaceModel, neverFails } from '../model.js';
import { needsOf } from '../ports.js';
import {
  block,
  type Code,
  call,
  define,
  described,
  file,
  header,
  namesOf,
  parametersOf,
  prototype,
  returnAs,
  unlikely,
  when,
} from './c.js';
import { literal } from './headers.js';
import {
  addressOf,
  type Buffer,
  bytesOf,
  failure,
  functionName,
  LAST_NUMBER,
  overflows,
  requestStruct,
  resultCounts,
  times,
  type Wire,
} from './wire.js';

const outputsOf = ({ buffers }: Wire): Buffer[] => buffers.filter(({ direction }) => direction !== 'in');

function sender(model: InterfaceModel, wire: Wire, name: string, narrows: boolean): Code {
  const { fn, keyed, sharesNumber, registers, spilled, strings, buffers, usesPages } = wire;
  const inputs = buffers.filter(({ direction }) => direction !== 'out');
  const members = [
    ...(sharesNumber ? [['sg_function', functionName(fn)]] : []),
    ...spilled.map(({ name }) => [name, name]),
  ];
  const request = `struct sg_request_${fn.name}`;
  const connect = `sg_client_buffers(SG_SERVER(${model.name}));`;
  const words = [0, 1, 2, 3, 4].map((at) => (registers[at] ? `(sg_word)${registers[at].name}` : '0'));
  const word = `SG_CALL(${model.name}, ${sharesNumber ? LAST_NUMBER : functionName(fn)}) + sg_flags`;
  const head = call(
    name,
    'uint32_t sg_flags',
    parametersOf(fn),
    strings.map((string) => `uint32_t ${bytesOf(string)}`),
    keyed && 'uint32_t sg_key',
    fn.time && 'uint32_t sg_time',
  );
  const invoke = call('sg_invoke', word, String(registers.length), words);
  return define(`SG_INLINE struct sg_reply ${head}`, [
    usesPages &&
      (members.length + inputs.length > 0
        ? [`struct sg_buffers *sg_pages = ${connect}`, '']
        : `(void)${connect}`),
    buffers.map(({ direction, parameter }) => direction === 'out' && `(void)${parameter.name};`),
    members.map(([member, value]) => `SG_PUT(((${request} *)sg_pages->request)->${member}, ${value});`),
    inputs.map(
      (buffer) =>
        `memcpy(${addressOf(buffer)}, ${buffer.parameter.name}, ${times(buffer.count, buffer.size)});`,
    ),
    usesPages && `${call('SG_CARRY', wire.carried)};`,
    `return ${narrows && fn.result.kind === 'integer' ? call('sg_narrow', `sizeof(${fn.result.text})`, invoke) : invoke};`,
  ]);
}

/** Declares the size of each string argument. */
export function measureStrings({ strings }: Wire): Code {
  return strings.map((string) => `uint32_t ${bytesOf(string)} = sg_string_bytes(${string.name});`);
}

/** What a function returns when its stub fails with this error. */
export function stubFailure(fn: Fn, code: string): string {
  if (carriesErrors(fn)) return `-${code}`;
  const holdsCode = fn.result.kind === 'integer' && fn.result.bytes === 4;
  const value =
    fn.onError === undefined ? (holdsCode ? `-${code}` : '0') : `(sg_value)${literal(fn.onError)}`;
  return neverFails(fn) ? '0' : `sg_fail_with(-${code}, ${value})`;
}

export function clearError(fn: Fn): Code {
  return !carriesErrors(fn) && !neverFails(fn) && 'sg_clear_error();';
}

export function refuseOversize(fn: Fn, conditions: string[]): Code {
  return (
    conditions.length > 0 &&
    unlikely(conditions.join(' || '), `return sg_answer(${stubFailure(fn, 'SG_E2BIG')});`)
  );
}

const hasOwnSender = ({ fn, buffers, keyed }: Wire): boolean =>
  buffers.length > 0 || keyed || Boolean(fn.time);

/** Sends arguments that are known to fit, and leaves the outputs in the reply page. */
export function send(
  wire: Wire,
  how: string,
  values: string[],
  sizes: string[] = wire.strings.map(bytesOf),
  key = '0',
  time = 'sg_now()',
): string {
  return call(
    hasOwnSender(wire) ? `sg_send_${wire.fn.name}` : `${wire.fn.name}_invoke`,
    how,
    values,
    sizes,
    wire.keyed && key,
    wire.fn.time && time,
  );
}

/** Copies the outputs of a successful call to the caller. */
export function collect(wire: Wire): Code {
  const outputs = outputsOf(wire);
  const copy = (buffer: Buffer): string => {
    const byResult = resultCounts(wire.fn, buffer);
    const count = byResult ? `sg_at_most((sg_word)sg_reply.value, ${buffer.count})` : buffer.count;
    return `memcpy(${buffer.parameter.name}, ${addressOf(buffer)}, ${times(count, buffer.size)});`;
  };
  return (
    outputs.length > 0 && ['const struct sg_buffers *sg_pages = sg_buffers_of(sg_self());', outputs.map(copy)]
  );
}

function invoker(model: InterfaceModel, wire: Wire, narrows: boolean): Code {
  const { fn } = wire;
  if (!hasOwnSender(wire)) return sender(model, wire, `${fn.name}_invoke`, narrows);
  const failed = failure(fn);
  return [
    sender(model, wire, `sg_send_${fn.name}`, narrows),
    define(`SG_INLINE struct sg_reply ${call(`${fn.name}_invoke`, 'uint32_t sg_flags', parametersOf(fn))}`, [
      measureStrings(wire),
      'struct sg_reply sg_reply;',
      '',
      refuseOversize(fn, overflows(wire)),
      `sg_reply = ${send(wire, 'sg_flags', namesOf(fn), undefined, fn.key && 'sg_untracked_key()')};`,
      outputsOf(wire).length > 0 && [
        when(`sg_reply.faulted${failed ? ` || ${failed}` : ''}`, 'return sg_reply;'),
        collect(wire),
      ],
      'return sg_reply;',
    ]),
  ];
}

/** Stops the C compiler with a plain message under a port that lacks a tier. */
function requireTiers(model: InterfaceModel): Code {
  const needs = needsOf(model);
  return [
    needs
      .filter(({ tier }, at) => needs.findIndex((each) => each.tier === tier) === at)
      .map(({ tier }) => [
        `#ifndef SG_HAS_${tier.toUpperCase()}`,
        `#error "This interface needs a port with the ${tier} tier"`,
        '#endif',
      ]),
    '',
  ];
}

/** `narrows` is for a port whose values may be wider than a function's result. */
export function callsHeader(model: InterfaceModel, wires: Wire[], narrows = false): string {
  return header(
    model,
    '_calls',
    'One call each, with no recovery. `sg_flags` is 0, SG_CALL_RETRY or SG_REPLAY_FOR().',
    [
      '#include "marshal.h"',
      `#include "${model.name}.h"`,
      '',
      requireTiers(model),
      `SG_USES(${model.name});`,
      '',
      '/* Function numbers. */',
      block(
        'enum',
        model.functions.map((fn) => `${functionName(fn)},`),
        ';',
      ),
      '',
      wires.map((wire) => [requestStruct(wire), invoker(model, wire, narrows)]),
    ],
  );
}

export function baseClient(model: InterfaceModel): string {
  return file(model, 'The client stub with no recovery.', [
    `#include "${model.name}_calls.h"`,
    '',
    model.functions.map((fn) =>
      described(
        fn,
        define(prototype(fn), [
          'struct sg_reply sg_reply;',
          '',
          clearError(fn),
          `sg_reply = ${call(`${fn.name}_invoke`, '0', namesOf(fn))};`,
          returnAs(fn, `(sg_unlikely(sg_reply.faulted) ? ${stubFailure(fn, 'SG_EFAILED')} : sg_reply.value)`),
        ]),
      ),
    ),
  ]);
}
