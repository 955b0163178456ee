/** The headers that people include: NAME.h in clients, NAME_server.h in the service. */
import type { Declaration, InterfaceModel } from '../model.js';
import { block, type Code, declare, described, header, prototype } from './c.js';

export function literal(value: number): string {
  if (value >= 2 ** 31) return `0x${value.toString(16)}u`;
  if (value === -(2 ** 31)) return '(-2147483647 - 1)';
  return value < 0 ? `(${value})` : String(value);
}

function declaration(item: Declaration): Code {
  switch (item.kind) {
    case 'constant':
      // A macro in lower case could rewrite a member's name in the stubs.
      return /[A-Z]/.test(item.name)
        ? `#define ${item.name} ${literal(item.value)}`
        : `enum { ${item.name} = ${literal(item.value)} };`;
    case 'enum':
      return [
        '',
        block(
          item.text,
          item.constants.map(({ name, value }) => `${name} = ${literal(value)},`),
          ';',
        ),
        '',
      ];
    case 'struct': {
      const members = item.members?.map(
        ({ name, type, count }) => `${declare(type, name)}${count ? `[${count}]` : ''};`,
      );
      return members ? ['', block(item.text, members, ';'), ''] : `${item.text};`;
    }
    case 'typedef':
      return `typedef ${declare(item.type, item.name)};`;
    case 'assumed':
      return [
        '',
        `#ifndef SG_TYPE_${item.name}`,
        `#define SG_TYPE_${item.name}`,
        `typedef ${declare(item.type, item.name)};`,
        '#endif',
        '',
      ];
  }
}

export function plainHeader(model: InterfaceModel, first?: Code): string {
  return header(model, '', 'What clients call.', [
    '#include "sg.h"',
    '',
    first,
    described(model, false),
    model.declarations.map((item) => described(item, declaration(item))),
    '',
    model.functions.map((fn) => described(fn, `${prototype(fn)};`)),
  ]);
}

/** The G1 calls: each one's parameters, and what it gives where nothing is kept. */
export const RESOURCE_CALLS: readonly { name: string; parameters: string[]; inert: string }[] = [
  {
    name: 'write',
    parameters: ['uint32_t sg_key', 'uint32_t sg_offset', 'const void *sg_data', 'uint32_t sg_bytes'],
    inert: '(int32_t)sg_bytes',
  },
  {
    name: 'read',
    parameters: ['uint32_t sg_key', 'uint32_t sg_offset', 'void *sg_data', 'uint32_t sg_bytes'],
    inert: '0',
  },
  { name: 'size', parameters: ['uint32_t sg_key'], inert: '0' },
  { name: 'truncate', parameters: ['uint32_t sg_key', 'uint32_t sg_size'], inert: '0' },
];

/** sm_time: the variable that holds the time of the call being served. */
export function callTime({ name, functions }: InterfaceModel): string | undefined {
  return functions.some(({ time }) => time) ? `sg_call_time_${name}` : undefined;
}

export function serverHeader(model: InterfaceModel): string {
  const time = callTime(model);
  return header(model, '_server', 'What the service defines.', [
    `#include "${model.name}.h"`,
    '',
    time && [
      '/* sm_time: in such a function the clock stands at the tick of the call, or of the call that is replayed. */',
      `extern struct sg_call_time ${time};`,
      `#define sg_now() (${time}.is_set ? ${time}.tick : sg_now())`,
      '',
    ],
    model.functions.map((fn) => described(fn, `${prototype(fn, '_impl')};`)),
    '',
    model.properties.resourceData && [
      '/* G1: the service calls these to keep its data across a reboot. See "Resource data" in the manual. */',
      RESOURCE_CALLS.map(
        ({ name, parameters }) => `int32_t ${model.name}_resource_${name}(${parameters.join(', ')});`,
      ),
    ],
  ]);
}
