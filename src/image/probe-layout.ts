/**
 * The runner's definition of harness/kernel/probe.h, which says what each field means. Every build of the kernel has
 * gcc compare the two, so a structure or an enumeration that is changed on one side alone does not compile.
 */
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { array, assertion, assertions, bytes, struct, u8, u32 } from '../support/c-layout.js';
import { cachedFolder } from '../support/folder-cache.js';
import { compile } from './toolchain.js';

const PROBE_EVENT = struct('probe_event', {
  kind: u8,
  component: u8,
  thread: u8,
  detail: u8,
  value: u32,
  time: u32,
});

/** The fields that the runner writes, which come first. */
const COMMAND_FIELDS = { attached: u32, command: u32, count: u32, budgetTicks: u32 };
export const PROBE_COMMAND = struct('probe', COMMAND_FIELDS);

export const PROBE = struct('probe', {
  ...COMMAND_FIELDS,
  stop: u32,
  ending: u32,
  registers: u32,
  ramEnd: u32,
  faulted: u32,
  faultCount: u32,
  served: u32,
  time: u32,
  lastFault: PROBE_EVENT,
  eventCount: u32,
  consoleLength: u32,
  events: array(PROBE_EVENT, 64),
  console: bytes(512),
});

/** The registers of stopped code, as kernel.h keeps them. */
export const FRAME = struct('registers', {
  edi: u32,
  esi: u32,
  ebp: u32,
  bySystemCall: u32,
  ebx: u32,
  edx: u32,
  ecx: u32,
  eax: u32,
  eip: u32,
  cs: u32,
  eflags: u32,
  esp: u32,
  ss: u32,
});

// Each list has the runner's names for an enumeration's values, by number.
export const STOPS = [undefined, 'window', 'trap', 'end'] as const;
export const MODES = ['ticking', 'to-trap', 'unarmed'] as const;
export const ENDINGS = [
  undefined,
  'passed',
  'check-failed',
  'crashed',
  'panic',
  'deadlock',
  'over-budget',
] as const;
export const EVENT_KINDS = [undefined, 'fault', 'rebooted', 'wake', 'upcall', 'replay', 'retry'] as const;

/** `enum fault_cause` of kernel.h. Lower numbers are the processor's exceptions. */
export const KERNEL_CAUSES: Readonly<Record<number, string>> = {
  32: 'bad-syscall',
  33: 'bad-capability',
  34: 'bad-return',
  35: 'spin',
  36: 'bad-reply',
  37: 'requested',
  38: 'copies-differ',
  39: 'kernel-exception',
  40: 'passes-differ',
};

/** Where C has another name than the runner's in capitals. */
const C_NAMES: Record<string, string> = { 'bad-reply': 'ACCUSED' };

function enumeration(prefix: string, names: Readonly<Record<number, string | undefined>>): string[] {
  return Object.entries(names).flatMap(([value, name]) =>
    name
      ? [assertion(prefix + (C_NAMES[name] ?? name.toUpperCase().replaceAll('-', '_')), Number(value))]
      : [],
  );
}

/** Throws gcc's message if the probe.h in these folders differs. */
export async function checkProbeLayout(includes: string[]): Promise<void> {
  const source = [
    '#include "probe.h"',
    ...assertions([PROBE, FRAME]),
    ...enumeration('PROBE_', STOPS),
    ...enumeration('PROBE_RUN_', MODES),
    ...enumeration('PROBE_', ENDINGS),
    ...enumeration('PROBE_', EVENT_KINDS),
    ...enumeration('FAULT_', KERNEL_CAUSES),
  ].join('\n');
  const folder = await cachedFolder('probe-layout', [source], (scratch) =>
    writeFile(join(scratch, 'probe-layout.c'), source),
  );
  await compile({ source: join(folder, 'probe-layout.c'), includes });
}
