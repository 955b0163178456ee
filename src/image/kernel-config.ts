/** Writes a system as the C data that harness/kernel/config.h declares. */

import { hex } from '../support/hex.js';
import { baseOf } from './layout.js';
import type { Settings } from './manifest.js';
import { INTERRUPTS, PRIVILEGES } from './schema.js';
import type { Component, System } from './system.js';
import type { VariantTraits } from './variants.js';

const mask = (bits: number[]): string => hex(bits.reduce((all, bit) => all | (1 << bit), 0) >>> 0);

function describe(component: Component, system: System, { recovers, twoCopies }: VariantTraits): string {
  const rebootable = Boolean(component.service) && recovers;
  return `    {.image = &image_${component.name},
     .clean_image = ${rebootable ? `(const uint32_t *)&clean_${component.name}` : 'NULL'},
     .base = ${hex(baseOf(component))},
     .capabilities = ${mask(component.calls.map((name) => system.named(name).id))},
     .privileges = ${mask((component.privileges ?? []).map((name) => PRIVILEGES.indexOf(name)))},
     .interrupts = ${mask((component.interrupts ?? []).map((name) => INTERRUPTS.indexOf(name)))},
     .atomic = ${Boolean(component.service || component.atomic)},
     .rebootable = ${rebootable},
     .two_copies = ${Boolean(component.service) && twoCopies}},`;
}

/** The padding keeps a component from seeing what follows its image in the same page. */
function embed(prefix: 'image' | 'clean', { name }: Component): string {
  return `extern const struct sg_header ${prefix}_${name};
__asm__(".pushsection .images, \\"a\\"; .balign 4096; ${prefix}_${name}: .incbin \\"${name}.bin\\"; .balign 4096; .popsection");`;
}

function grantDevice({ id, device }: Component): string {
  return device ? `    .device = {${hex(device.address)}, ${device.irq}, ${id}},\n` : '';
}

export function kernelConfig(system: System, settings: Settings, traits: VariantTraits): string {
  const threads = system.components.flatMap((component) =>
    component.threads.map(
      ({ priority, argument = 0 }, entry) => `    {${component.id}, ${priority}, ${entry}, ${argument}u},`,
    ),
  );
  const rebootable = system.components.filter(({ service }) => service && traits.recovers);
  return `#include "config.h"

${system.components.map((component) => embed('image', component)).join('\n')}
${rebootable.map((component) => embed('clean', component)).join('\n')}

static const struct component_config components[] = {
${system.components.map((component) => describe(component, system, traits)).join('\n')}
};

static const struct thread_config threads[] = {
${threads.join('\n')}
};

const struct config config = {
    .component_count = ${system.components.length},
    .thread_count = ${threads.length},
    .components = components,
    .threads = threads,
    .memory_bytes = ${settings.memory} << 20,
    .frame_count = ${settings.frames},
    .tick_instructions = ${settings.tickInstructions},
    .spin_ticks = ${settings.spinTicks},
    .tick_calls = ${settings.clock === 'logical' ? settings.tickCalls : 0},
${system.components.map(grantDevice).join('')}};
`;
}
