/** The server stub: entry points that unpack a call, and what runs at a reboot. */
import type { CType, InterfaceModel, Mechanism } from '../model.js';
import { block, type Code, call, declare, define, file, namesOf, unlikely, when } from './c.js';
import type { Guard } from './guard.js';
import { callTime, RESOURCE_CALLS } from './headers.js';
import { addressOf, failure, functionName, LAST_NUMBER, overflows, type Wire } from './wire.js';

function entryPoint(model: InterfaceModel, wire: Wire, guard?: Guard): Code {
  const { fn, keyed, registers, spilled, buffers } = wire;
  const unterminated = buffers
    .filter(({ extent }) => extent === 'string')
    .map((buffer) => `!sg_is_string(${addressOf(buffer)}, ${buffer.count})`);
  const work = call(`${fn.name}_impl`, namesOf(fn), fn.key && `(${fn.key.type.text})sg_key`);
  const time = fn.time && callTime(model);
  const empty = `(void)${model.name}_resource_truncate(sg_key, 0);`;
  const failed = failure(fn, 'sg_result');
  const afterwards = [
    time && `${time}.is_set = false;`,
    keyed &&
      !fn.key && [
        "/* G1: a descriptor's data ends with it. */",
        when(failed ? `sg_key && !(${failed})` : 'sg_key', empty),
      ],
    guard?.after,
  ];
  return define(`SG_SERVE(sg_serve_${fn.name})`, [
    spilled.length + buffers.length > 0 && 'struct sg_buffers *sg_pages = sg_server_buffers();',
    spilled.length > 0 && `const struct sg_request_${fn.name} *sg_request = (const void *)sg_pages->request;`,
    registers.map(
      ({ type, name }, at) =>
        `${declare(type, name)} = (${type.text})${type.signed ? '(sg_value)' : ''}sg_word${at};`,
    ),
    spilled.map(({ type, name }) => `${declare(type, name)} = sg_request->${name};`),
    buffers.map(
      (buffer) =>
        `${declare(buffer.parameter.type, buffer.parameter.name)} = (void *)(${addressOf(buffer)});`,
    ),
    '',
    buffers.length > 0 && unlikely(overflows(wire).join(' || '), 'return -SG_E2BIG;'),
    unterminated.length > 0 && unlikely(unterminated.join(' || '), 'return -SG_EINVAL;'),
    guard?.before,
    fn.key && ["/* G1: a new descriptor's key may have been another's. */", when('!sg_is_replay()', empty)],
    time && `${time} = (struct sg_call_time){true, sg_time};`,
    afterwards.some(Boolean)
      ? [
          fn.result.kind === 'void' ? `${work};` : `sg_value sg_result = SG_VALUE(${work});`,
          '',
          afterwards,
          `return ${fn.result.kind === 'void' ? '0' : 'sg_result'};`,
        ]
      : fn.result.kind === 'void'
        ? [`${work};`, 'return 0;']
        : `return SG_VALUE(${work});`,
  ]);
}

function functionTable(wires: Wire[]): Code {
  const entries = (shared: boolean): string[] =>
    wires
      .filter(({ sharesNumber }) => sharesNumber === shared)
      .map(({ fn }) => `[${functionName(fn)}${shared ? ` - ${LAST_NUMBER}` : ''}] = sg_serve_${fn.name},`);
  const rest = entries(true);
  return [
    rest.length > 0 && [
      '/* These share the last function number, and put their own first in the request. */',
      define('SG_SERVE(sg_choose_rest)', [
        block('static sg_function *const sg_rest[] =', rest, ';'),
        `uint32_t sg_index = *(const uint32_t *)sg_server_buffers()->request - ${LAST_NUMBER};`,
        '',
        unlikely('sg_index >= SG_COUNT(sg_rest)', 'return -SG_EINVAL;'),
        'return sg_rest[sg_index](sg_word0, sg_word1, sg_word2, sg_word3, sg_word4);',
      ]),
    ],
    block('SG_FUNCTIONS =', [entries(false), rest.length > 0 && `[${LAST_NUMBER}] = sg_choose_rest,`], ';'),
    '',
  ];
}

function resourceCalls(model: InterfaceModel, keeps: boolean): Code {
  return [
    keeps
      ? '/* G1: resource data goes to the storage component. */'
      : '/* Nothing keeps resource data here: writes are dropped, and every key is empty. */',
    RESOURCE_CALLS.map(({ name, parameters, inert }) => {
      const head = call(
        `${model.name}_resource_${name}`,
        parameters.map((each) => (keeps ? each : `SG_UNUSED ${each}`)),
      );
      const stored = call(
        `sg_resource_${name}`,
        parameters.map((each) => each.replace(/.*[ *]/, '')),
      );
      return define(`int32_t ${head}`, `return ${keeps ? stored : inert};`);
    }),
  ];
}

/** Arm's compilers make `char` unsigned and an enum small, so an error code would pass for a result. */
function requireSigns({ functions }: InterfaceModel): Code {
  const isDoubtful = ({ signed, text }: CType): boolean =>
    signed && !/^(int|long|short|signed char|int\w+_t)$/.test(text);
  const types = new Set(functions.flatMap(({ result }) => (isDoubtful(result) ? result.text : [])));
  return [[...types].map((type) => `SG_HOLDS_ERRORS(${type});`), ''];
}

/** What every server stub has. `keeps` says whether its resource data goes anywhere. */
export function serverBody(
  model: InterfaceModel,
  wires: Wire[],
  keeps: boolean,
  first?: Code,
  guardOf?: (wire: Wire) => Guard,
): Code {
  return [
    `#include "${model.name}_calls.h"`,
    `#include "${model.name}_server.h"`,
    '',
    first,
    callTime(model) && [`struct sg_call_time ${callTime(model)};`, ''],
    requireSigns(model),
    wires.map((wire) => entryPoint(model, wire, guardOf?.(wire))),
    functionTable(wires),
    model.properties.resourceData && resourceCalls(model, keeps),
  ];
}

export function serverStub(
  model: InterfaceModel,
  wires: Wire[],
  purpose: string,
  uses: ReadonlySet<Mechanism>,
): string {
  return file(model, purpose, [
    serverBody(model, wires, uses.has('G1')),
    (uses.has('G1') || uses.has('T0')) &&
      define('void sg_rebooted(void)', [
        uses.has('G1') && [
          '/* G1: the interrupted call will be made again, so what it stored must not count. */',
          'sg_resource_rollback();',
        ],
        uses.has('T0') && [
          '/* T0: each blocked thread returns to its client stub, and recovers at its own priority. */',
          'sg_wake_blocked();',
        ],
      ]),
  ]);
}
