/**
 * Builds the image in which a service is verified. The composition's own workloads are replaced by
 * harness/verify/driver.c, whose threads call the service through small generated client components.
 */
import { readFile, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { carriesErrors } from '../idl/model.js';
import { buildImage, type Image } from '../image/index.js';
import type { ComponentSpec, CompositionSpec } from '../image/schema.js';
import { readBundledComponent } from '../image/spec.js';
import { cachedFolder } from '../support/folder-cache.js';
import { packagePath } from '../support/paths.js';
import type { ArgumentSlot, Operation } from './operations.js';
import { MAX_STEPS, type ScriptLayout } from './script.js';
import type { VerifiedService } from './service.js';

export const DRIVER = 'verify_driver';
export const WORKER_ENTRY = 'verify_worker';
/** With so many calls to a tick, the calls that recovery adds do not move the clock. */
const TICK_CALLS = 1e6;

export interface DriverPlan {
  service: VerifiedService;
  operations: Operation[];
  layout: ScriptLayout;
  workers: number;
  /** The names of the client components. */
  clients: string[];
}

/** Clients take the names of those that they replace, in case the service's code refers to one. */
export function nameClients({ clientNames }: VerifiedService, count: number): string[] {
  return Array.from({ length: count }, (_, index) => clientNames[index] ?? `verify_client${index + 1}`);
}

const relayOf = (index: number): string => `verify_relay${index + 1}`;

function argumentCode({ parameter, offset }: ArgumentSlot): string {
  const address = `(void *)(sg_arguments + ${offset})`;
  return parameter.transfer ? address : `*(${parameter.type.text} *)${address}`;
}

function caseCode({ fn, number, slots }: Operation): string {
  const call = `${fn.name}(${slots.map(argumentCode).join(', ')})`;
  const statements = [
    fn.result.kind === 'void' ? `${call};` : `sg_answer[0] = (int32_t)${call};`,
    ...(carriesErrors(fn) ? [] : ['sg_answer[1] = sg_last_error();']),
    'break;',
  ];
  return `    case ${number}:\n${statements.map((line) => `        ${line}\n`).join('')}`;
}

/** The locals have names that no IDL file may use. */
function clientSource({ service, operations }: DriverPlan, relay: string): string {
  const cases = operations.map(caseCode).join('');
  return `#include "${relay}_server.h"
#include "${service.model.name}.h"

int ${relay}_call_impl(int sg_function, unsigned char *sg_frame, int sg_bytes)
{
    int32_t *sg_answer __attribute__((unused)) = (void *)sg_frame;
    unsigned char *sg_arguments __attribute__((unused)) = sg_frame + 2 * sizeof *sg_answer;

    switch (sg_function) {
${cases}    }
    return sg_bytes;
}
`;
}

function planHeader({ service, layout, workers, clients }: DriverPlan): string {
  const relays = clients.map((_, index) => relayOf(index));
  const calls = relays.map(
    (relay, index) => `    if (client == ${index})\n        ${relay}_call((int)function, frame, bytes);\n`,
  );
  return `${relays.map((relay) => `#include "${relay}.h"\n`).join('')}
#define SERVICE SG_COMPONENT(${service.name})
#define WORKERS ${workers}
#define MAX_STEPS ${MAX_STEPS}
#define MAX_LINKS ${layout.maxLinks}
#define ARGUMENT_BYTES ${layout.argumentBytes}

static inline void call_through(uint32_t client, uint32_t function, void *frame, int bytes)
{
${calls.join('')}}
`;
}

function compositionOf({ service, workers, clients }: DriverPlan, idlName: string): CompositionSpec {
  const { name, composition } = service;
  const own = composition.components?.[name] ?? readBundledComponent(name);
  const relays = clients.map((client, index): [string, ComponentSpec] => [
    client,
    { interface: `${relayOf(index)}.idl`, sources: [`${relayOf(index)}.c`], calls: [name], 'stack-pages': 2 },
  ]);
  const driver: ComponentSpec = {
    sources: ['driver.c'],
    calls: clients,
    privileges: ['judge'],
    threads: [
      ...Array.from({ length: workers }, (_, index) => ({
        entry: WORKER_ENTRY,
        priority: 2 + index,
        argument: index,
      })),
      { entry: 'verify_conductor', priority: 1 },
    ],
  };
  return {
    ...composition,
    clock: 'logical',
    'tick-calls': TICK_CALLS,
    memory: Math.min(128, (composition.memory ?? 8) + 4),
    components: {
      ...composition.components,
      [name]: { ...own, interface: idlName },
      ...Object.fromEntries(relays),
      [DRIVER]: driver,
    },
  };
}

export async function buildDriverImage(plan: DriverPlan, variant: string): Promise<Image> {
  // The service's IDL is a copy, so that a remedy can be tried on it. Its file name may name the interface.
  const idlName = basename(plan.service.idlFile);
  const files: Record<string, string> = {
    [idlName]: plan.service.idl,
    'verify_plan.h': planHeader(plan),
    'composition.json': JSON.stringify(compositionOf(plan, idlName), null, 2),
  };
  for (const name of ['driver.c', 'script.h'])
    files[name] = await readFile(packagePath('harness', 'verify', name), 'utf8');
  for (const relay of plan.clients.map((_, index) => relayOf(index))) {
    files[`${relay}.idl`] =
      `int ${relay}_call(int function, unsigned char *frame, size_of(frame, int bytes));\n`;
    files[`${relay}.c`] = clientSource(plan, relay);
  }
  const folder = await cachedFolder('verify', files, async (scratch) => {
    for (const [name, text] of Object.entries(files)) await writeFile(join(scratch, name), text);
  });
  return buildImage(join(folder, 'composition.json'), variant);
}
