/** Where things are in a component's address space, and the linker script that puts them there. */

import { hex } from '../support/hex.js';
import type { Component, System } from './system.js';

const PAGE = 4096;

/** Components never share an address, so a program counter alone tells whose code is running. */
const REGION_BYTES = 0x400000;
const REGIONS_BASE = 0x10000000;
const LEDGER_BYTES = 0x40000;
const LEDGERS_BASE = 0x60000000;

/** The size of `struct sg_hook`. */
const HOOK_BYTES = 12;

/** SG_INFO_ADDRESS, and the offset of `generation` in `struct sg_info`. */
export const INFO_ADDRESS = 0x0fff0000;
export const INFO_GENERATIONS = 28;

export function baseOf(component: Component): number {
  return REGIONS_BASE + component.id * REGION_BYTES;
}

/** The fields of `struct sg_header` that the host needs, from a component's loadable image. */
export function readHeader(image: Buffer): { textEnd: number; dataStart: number; bssEnd: number } {
  return {
    textEnd: image.readUInt32LE(20),
    dataStart: image.readUInt32LE(24),
    bssEnd: image.readUInt32LE(32),
  };
}

export interface Binding {
  interface: string;
  server: Component;
}

function symbols(component: Component, system: System, bindings: Binding[], recovers: boolean): string[] {
  const threads = new Map<string, number>();
  // An entry that several threads share names the first of them, and one's own threads win.
  for (const { entry, id } of [component, ...system.components].flatMap((c) => c.threads)) {
    if (!threads.has(entry)) threads.set(entry, id);
  }
  return [
    `sg_info = ${hex(INFO_ADDRESS)};`,
    `sg_this_component = ${component.id};`,
    `sg_recovers = ${Number(recovers)};`,
    ...system.components.map(({ name, id }) => `sg_component_${name} = ${id};`),
    ...[...threads].map(([entry, id]) => `sg_thread_number_${entry} = ${id};`),
    ...bindings.flatMap(({ interface: name, server }) => [
      `sg_capability_${name} = ${hex(server.id << 8)};`,
      `sg_generation_${name} = ${hex(INFO_ADDRESS + INFO_GENERATIONS + 4 * server.id)};`,
    ]),
  ];
}

export function linkerScript(
  component: Component,
  system: System,
  bindings: Binding[],
  recovers: boolean,
): string {
  const base = baseOf(component);
  const stackBytes = (component['stack-pages'] ?? 1) * PAGE;
  const threadCount = system.components.flatMap((c) => c.threads).length;
  const ledgers = bindings.map(({ interface: name, server }) => ({
    name,
    address: hex(LEDGERS_BASE + server.id * LEDGER_BYTES),
  }));
  const entries = component.threads.map(({ entry }) => `"${entry}"`);
  const roots = [
    'sg_upcall_entry',
    'sg_call_entry',
    'sg_held',
    ...(entries.length ? ['sg_thread_entry'] : []),
  ];
  return `ENTRY(sg_upcall_entry)
EXTERN(${[...roots, ...entries].join(' ')})
${symbols(component, system, bindings, recovers).join('\n')}

SECTIONS {
${ledgers
  .map(({ name, address }) => `    .ledger_${name} ${address} (NOLOAD) : { *(.bss.ledger.${name}) }`)
  .join('\n')}

    .header ${hex(base)} : AT(${hex(base)}) {
        LONG(sg_call_entry) LONG(sg_upcall_entry) LONG(${entries.length ? 'sg_thread_entry' : 0})
        LONG((sg_function_table_end - sg_function_table) / 4)
        LONG(sg_clean_data + SIZEOF(.data))
        LONG(sg_clean_data)
        LONG(sg_data_start) LONG(sg_data_start + SIZEOF(.data)) LONG(sg_bss_end)
        LONG(sg_held)
        LONG(sg_stacks) LONG(${stackBytes})
        LONG((sg_hooks_end - sg_hooks) / ${HOOK_BYTES})
        LONG(${ledgers.length})
${ledgers.map(({ name, address }) => `        LONG(${address}) LONG(SIZEOF(.ledger_${name}))`).join('\n')}
        sg_thread_table = .;
        ${entries.map((entry) => `LONG(${entry})`).join(' ')}
        sg_function_table = .;
        KEEP(*(.functions))
        sg_function_table_end = .;
        sg_hooks = .;
        *(.hooks.*)
        sg_hooks_end = .;
    }
    .text : { *(.text .text.*) }
    .rodata : { *(.rodata .rodata.*) }
    sg_clean_data = ALIGN(4);

    sg_data_start = ALIGN(sg_clean_data + SIZEOF(.data), ${PAGE}) + ${PAGE};
    .data sg_data_start : AT(sg_clean_data) { *(.data .data.*) }
    .bss (sg_data_start + SIZEOF(.data)) (NOLOAD) : { *(.bss .bss.*) }
    sg_bss_end = .;
    sg_stacks = ALIGN(${PAGE}) + ${PAGE};

    /DISCARD/ : { *(.note .note.* .comment .eh_frame) }
}

ASSERT(sg_stacks + ${threadCount * (stackBytes + PAGE)} <= ${hex(base + REGION_BYTES)}, "text, data and stacks exceed 4 MiB")
${ledgers
  .map(
    ({ name }) => `ASSERT(SIZEOF(.ledger_${name}) <= ${LEDGER_BYTES}, "the ${name} ledger exceeds 256 KiB")`,
  )
  .join('\n')}
`;
}
