/**
 * The stubs of a service that runs as two copies. They wrap the ordinary recovering stubs, and rely only on
 * the `_impl` names in the server's and on `memcpy` in the client's. harness/hardened/copies.h is their runtime.
 */
import type { Fn, InterfaceModel, Parameter, Transfer } from '../../model.js';
import { type Code, call, declare, define, file, prototype, when } from '../c.js';
import { resultCounts } from '../wire.js';

type Output = Parameter & { transfer: Transfer };

function outputsOf(fn: Fn): Output[] {
  return fn.parameters.filter(
    (each): each is Output => Boolean(each.transfer) && each.transfer?.direction !== 'in',
  );
}

const ownName = ({ name }: Parameter): string => `sg_own_${name}`;

/** Whether the argument may be an address that the service itself gave out earlier. */
function mayPointIntoService({ naming }: InterfaceModel, { role, type, transfer }: Parameter): boolean {
  if (transfer) return false;
  return type.kind === 'pointer' || (role !== 'value' && naming === 'handle' && type.bytes === 4);
}

function argument(model: InterfaceModel, parameter: Parameter): string {
  const { name, type, transfer } = parameter;
  if (transfer && transfer.direction !== 'in') return ownName(parameter);
  return mayPointIntoService(model, parameter) ? `(${type.text})sg_own_descriptor((uint32_t)${name})` : name;
}

function capacity({ transfer }: Output): string {
  return transfer.extent === 'sized' ? `(uint32_t)${transfer.length}` : '1';
}

function bytes(output: Output, count: string): string {
  return count === '1' ? `sizeof *${output.name}` : `${count} * ${output.transfer.element.bytes}`;
}

/** Publishes as much as the client stub will copy to its caller. */
function publish(fn: Fn, output: Output): Code {
  const statement = (count: string): string =>
    `${call('sg_publish', output.name, ownName(output), bytes(output, count))};`;
  if (!resultCounts(fn, output.transfer)) return statement(capacity(output));
  return when('sg_result > 0', statement(`sg_at_most((uint32_t)sg_result, ${capacity(output)})`));
}

function wrapper(model: InterfaceModel, fn: Fn): Code {
  const outputs = outputsOf(fn);
  const gives = fn.result.kind !== 'void';
  const work = call(
    `${fn.name}_impl`,
    fn.parameters.map((parameter) => argument(model, parameter)),
    fn.key?.name,
  );
  return define(`SG_INLINE ${prototype(fn, '_in_copy')}`, [
    outputs.map((output) => `void *${ownName(output)} = sg_own_output(sg_outputs, ${output.name});`),
    outputs.map(
      (output) =>
        output.transfer.direction === 'both' &&
        `${call('memcpy', ownName(output), output.name, bytes(output, capacity(output)))};`,
    ),
    outputs.some(({ transfer }) => transfer.direction === 'both') && [
      '/* The first copy must not publish over an input that the second has yet to read. */',
      '(void)sg_copies_agree(0);',
    ],
    gives ? `${declare(fn.result, 'sg_result')} = ${work};` : `${work};`,
    '',
    outputs.map((output) => publish(fn, output)),
    gives && 'return sg_result;',
  ]);
}

function serverStub(model: InterfaceModel): string {
  const wrapped = model.functions.filter(
    (fn) => outputsOf(fn).length > 0 || fn.parameters.some((each) => mayPointIntoService(model, each)),
  );
  return file(model, 'The server stub of each copy of a hardened service.', [
    '#include "copies.h"',
    `#include "${model.name}_server.h"`,
    '',
    model.functions.some((fn) => outputsOf(fn).length > 0) && ['static SG_OUTPUT_PAGES(sg_outputs);', ''],
    wrapped.map((fn) => wrapper(model, fn)),
    wrapped.map(({ name }) => `#define ${name}_impl ${name}_in_copy`),
    `#include "${model.name}_server.c"`,
  ]);
}

function clientStub(model: InterfaceModel, suffix: string): string {
  return file(model, 'The client stub of each copy of a hardened service that calls this interface.', [
    '#include "copies.h"',
    '',
    '#define memcpy sg_copy_or_publish',
    `#include "${model.name}_${suffix}.c"`,
  ]);
}

/** The C files that the hardened variant adds to those of `emit`, by name. */
export function emitHardened(model: InterfaceModel): Record<string, string> {
  return {
    [`${model.name}_server_hardened.c`]: serverStub(model),
    [`${model.name}_client_hardened.c`]: clientStub(model, 'client'),
    [`${model.name}_client_base_hardened.c`]: clientStub(model, 'client_base'),
  };
}
