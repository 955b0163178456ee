/**
 * The stubs for the ports that build on ports/common. They are the ordinary ones, and end with a structure that
 * describes the interface to the runtime, where the bundled guest leaves that to its linker script.
 */
import { createHash } from 'node:crypto';
import type { InterfaceModel } from '../model.js';
import type { Port } from '../ports.js';
import { block, type Code, file, linesOf } from './c.js';
import { baseClient, callsHeader } from './calls.js';
import { recoveringClient } from './client.js';
import { checksHandles, guardOf } from './guard.js';
import { plainHeader, serverHeader } from './headers.js';
import { planOf, type StubPlan } from './plan.js';
import { serverBody } from './server.js';

/** Covers all that the two sides must agree on, and no comment or condition. */
function fingerprint({ model, shared }: StubPlan): string {
  const calls = model.functions.map(({ name, result, parameters, kind, key, time }) => [
    ...[name, result.text, kind, key?.type.text, ...(time ? ['timed'] : [])],
    parameters.map(({ type, role, transfer }) => [type.text, role, transfer?.direction, transfer?.extent]),
  ]);
  const text = JSON.stringify([model.name, shared, model.declarations, calls]);
  return `0x${createHash('sha256').update(text).digest('hex').slice(0, 16)}u`;
}

function description(plan: StubPlan, recovers: boolean): Code {
  return block(
    '.interface =',
    [
      `.name = "${plan.model.name}",`,
      `.fingerprint = ${fingerprint(plan)},`,
      recovers && plan.shared && '.is_shared = true,',
    ],
    ',',
  );
}

function link(plan: StubPlan, recovers: boolean): Code {
  const { name, naming } = plan.model;
  const rebuild = plan.upcalls ? 'sg_rebuild_for_others' : plan.eager && 'sg_rebuild_table';
  return [
    block(
      `struct sg_link sg_link_${name} =`,
      [
        description(plan, recovers),
        recovers &&
          naming !== 'none' && [
            !plan.shared && '.table = &sg_table,',
            '.table_bytes = sizeof sg_table,',
            rebuild && `.rebuild = ${rebuild},`,
            '.release = sg_release_all,',
          ],
      ],
      ';',
    ),
    `SG_SYSTEM_CALLS(${name});`,
  ];
}

function service(plan: StubPlan, recovers: boolean, keeps: boolean): Code {
  return [
    block(
      `struct sg_service sg_service_${plan.model.name} =`,
      [
        description(plan, recovers),
        '.functions = sg_functions,',
        '.function_count = SG_COUNT(sg_functions),',
        keeps && '.store = &sg_store,',
      ],
      ';',
    ),
    `SG_SYSTEM_SERVES(${plan.model.name});`,
  ];
}

/** The library's header comes first, so that including it later declares nothing under the new name. */
function renames({ functions }: InterfaceModel, { libraryNames = {} }: Port): Code {
  return Object.entries(libraryNames).map(([header, names]) => {
    const taken = functions.filter(({ name }) => names.includes(name));
    return (
      taken.length > 0 && [
        "/* The C library has these names too. From here on they mean this interface's. */",
        `#include <${header}>`,
        taken.map(({ name }) => `#define ${name} sg_own_${name}`),
        '',
      ]
    );
  });
}

/** The C files of an interface for each side, by name. */
export function emitLinked(
  model: InterfaceModel,
  port: Port,
  recovers = true,
): Record<'client' | 'server', Record<string, string>> {
  const plan = planOf(model, [], true);
  const { name } = model;
  const keeps = recovers && plan.uses.has('G1');
  const both = {
    [`${name}.h`]: plainHeader(model, renames(model, port)),
    [`${name}_calls.h`]: callsHeader(model, plan.wires, true),
  };
  const tables = [
    recovers &&
      checksHandles(plan) && ['#include "sg_handles.h"', '', 'static struct sg_handles sg_handles;'],
    keeps && 'static struct sg_store sg_store;',
    '',
  ];
  const client = recovers ? recoveringClient(plan) : baseClient(model);
  return {
    client: { ...both, [`${name}_client.c`]: `${client}\n${linesOf(link(plan, recovers))}` },
    server: {
      ...both,
      [`${name}_server.h`]: serverHeader(model),
      [`${name}_server.c`]: file(
        model,
        `The server stub ${recovers ? 'that recovers' : 'with no recovery'}.`,
        [
          serverBody(model, plan.wires, keeps, tables, recovers ? (wire) => guardOf(plan, wire) : undefined),
          service(plan, recovers, keeps),
        ],
      ),
    },
  };
}
