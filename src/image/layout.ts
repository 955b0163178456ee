/** Where things are in a component's address space, and the linker script that puts them there. */

import { hex } from '../support/hex.js';
import type { Component, System } from './system.js';
import type { VariantTraits } from './variants.js';

const PAGE = 4096;

/** Components never share an address, so a program counter alone tells whose code is running. */
export const REGION_BYTES = 0x400000;
const REGIONS_BASE = 0x10000000;
const LEDGER_BYTES = 0x40000;
const LEDGERS_BASE = 0x60000000;

/** The size of `struct sg_hook`. */
const HOOK_BYTES = 12;

/** SG_INFO_ADDRESS, and the offset of `generation` in `struct sg_info`. */
export const INFO_ADDRESS = 0x0fff0000;
export const INFO_GENERATIONS = 28;

/** In a component's text, its own code comes first, then its stubs for calling the system, then the library. */
export const TEXT_MARKERS = { stubs: 'sg_text_of_stubs', library: 'sg_text_of_library' } as const;

/** Ends the checked build of the library, which comes before the plain one. */
export const END_OF_CHECKED_TEXT = 'sg_text_of_plain_library';

/** Which of a component's code is checked: its client stubs and the library under them, or its own code too. */
export type Checked = 'nothing' | 'stubs' | 'all';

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

const FIRST = '*first-copy.o';
const SECOND = '*second-copy.o';

/** The parts of the script that differ for a service that is linked twice. */
interface Arrangement {
  /** The pattern for the files whose function table, hooks and data the header describes. */
  first: string;
  copies: number;
  rodata: string;
  afterBss: string;
}

const ONE_COPY: Arrangement = { first: '*', copies: 1, rodata: '', afterBss: 'sg_bss_end = .;' };

/**
 * The second copy's data repeats the first's at a fixed distance. That is an odd multiple of the alignment, so no
 * flipped address bit leads from a variable to its twin. `sg_waiting` lies between the two, so an overrun that could
 * damage both alike crashes the service first.
 */
function twoCopies(stackBytes: number): Arrangement {
  return {
    first: FIRST,
    copies: 2,
    rodata: `
        . = ALIGN(4);
        KEEP(${SECOND}(.functions))
        sg_second_hooks = .;
        ${SECOND}(.hooks.*)
        sg_second_hooks_end = .;`,
    afterBss: `sg_first_end = .;
    .between ALIGN(4) (NOLOAD) : { sg_waiting = .; . += 4; }
    sg_alignment = MAX(32, MAX(ALIGNOF(.data), ALIGNOF(.bss)));
    sg_data_distance = ABSOLUTE(ALIGN(ABSOLUTE(.) - ABSOLUTE(sg_data_start), sg_alignment) | 3 * sg_alignment);
    sg_data_bytes = SIZEOF(.data);
    sg_second_data = sg_data_start + sg_data_distance;
    sg_second_clean_data = sg_clean_data + sg_data_bytes;
    .second_data sg_second_data : AT(sg_second_clean_data) { ${SECOND}(.data .data.*) }
    .second_bss (sg_second_data + sg_data_bytes) (NOLOAD) : { ${SECOND}(.bss .bss.*) }
    sg_bss_end = .;
    ASSERT(sg_bss_end - sg_first_end == sg_data_distance, "the two copies' data differs in size")
    sg_stack_distance = ${stackBytes};
    sg_stack_distance_down = -${stackBytes};`,
  };
}

export function linkerScript(
  component: Component,
  system: System,
  bindings: Binding[],
  traits: VariantTraits,
  checked: Checked,
): string {
  const base = baseOf(component);
  const stackBytes = (component['stack-pages'] ?? 1) * PAGE;
  const { first, copies, rodata, afterBss } =
    component.service && traits.twoCopies ? twoCopies(stackBytes) : ONE_COPY;
  const threadCount = system.components.flatMap((c) => c.threads).length;
  const ledgers = bindings.map(({ interface: name, server }) => ({
    name,
    address: hex(LEDGERS_BASE + server.id * LEDGER_BYTES),
  }));
  // There is one ledger however many copies use it, so their sections overlap.
  const ledgerSections = ({ name, address }: (typeof ledgers)[number]): string[] => [
    `    .ledger_${name} ${address} (NOLOAD) : { ${first}(.bss.ledger.${name}) }`,
    ...(copies > 1
      ? [`    .second_ledger_${name} ${address} (NOLOAD) : { ${SECOND}(.bss.ledger.${name}) }`]
      : []),
  ];
  const entries = component.threads.map(({ entry }) => `"${entry}"`);
  const callEntry = checked === 'all' ? 'sg_checked_call_entry' : 'sg_call_entry';
  const upcallEntry = checked === 'nothing' ? 'sg_upcall_entry' : 'sg_checked_upcall_entry';
  const checkedText = {
    nothing: ['0', '0'],
    stubs: [TEXT_MARKERS.stubs, END_OF_CHECKED_TEXT],
    all: ['ADDR(.text)', END_OF_CHECKED_TEXT],
  }[checked];
  const roots = [
    upcallEntry,
    callEntry,
    ...(checked === 'nothing' ? [] : [END_OF_CHECKED_TEXT]),
    'sg_held',
    'sg_due',
    ...(copies > 1 ? ['sg_second_held', 'sg_second_due'] : Object.values(TEXT_MARKERS)),
    ...(entries.length ? ['sg_thread_entry'] : []),
  ];
  return `ENTRY(${upcallEntry})
EXTERN(${[...roots, ...entries].join(' ')})
${symbols(component, system, bindings, traits.recovers).join('\n')}

SECTIONS {
${ledgers.flatMap(ledgerSections).join('\n')}

    .header ${hex(base)} : AT(${hex(base)}) {
        LONG(${callEntry}) LONG(${upcallEntry}) LONG(${entries.length ? 'sg_thread_entry' : 0})
        LONG((sg_function_table_end - sg_function_table) / 4)
        LONG(sg_clean_data + ${copies} * SIZEOF(.data))
        LONG(sg_clean_data)
        LONG(sg_data_start) LONG(sg_data_start + SIZEOF(.data)) LONG(sg_bss_end)
        LONG(sg_held)
        LONG(sg_stacks) LONG(${copies * stackBytes})
        LONG((sg_hooks_end - sg_hooks) / ${HOOK_BYTES})
        LONG(sg_due)
        ${checkedText.map((address) => `LONG(${address})`).join(' ')}
        LONG(${ledgers.length})
${ledgers.map(({ name, address }) => `        LONG(${address}) LONG(SIZEOF(.ledger_${name}))`).join('\n')}
        sg_thread_table = .;
        ${entries.map((entry) => `LONG(${entry})`).join(' ')}
        sg_function_table = .;
        KEEP(${first}(.functions))
        sg_function_table_end = .;
        sg_hooks = .;
        ${first}(.hooks.*)
        sg_hooks_end = .;
    }
    .text : { *(.text .text.* .marker) }
    .rodata : {
        *(.rodata .rodata.*)${rodata}
    }
    sg_clean_data = ALIGN(4);

    sg_data_start = ALIGN(sg_clean_data + ${copies} * SIZEOF(.data), ${PAGE}) + ${PAGE};
    .data sg_data_start : AT(sg_clean_data) { ${first}(.data .data.*) }
    .bss (sg_data_start + SIZEOF(.data)) (NOLOAD) : { ${first}(.bss .bss.*) }
    ${afterBss}
    sg_stacks = ALIGN(${PAGE}) + ${PAGE};

    /DISCARD/ : { *(.note .note.* .comment .eh_frame) }
}

ASSERT(sg_stacks + ${threadCount * (copies * stackBytes + PAGE)} <= ${hex(base + REGION_BYTES)}, "text, data and stacks exceed 4 MiB")
${ledgers
  .map(
    ({ name }) => `ASSERT(SIZEOF(.ledger_${name}) <= ${LEDGER_BYTES}, "the ${name} ledger exceeds 256 KiB")`,
  )
  .join('\n')}
`;
}
