/** The registers and the memory of the target component that faults can be injected into. */
import { recordStackMoves } from '../../../qemu/plugin/stack-moves.js';
import { translateSingly } from '../../../qemu/plugin/trace.js';
import { between, endOf, merged, type Span, within } from '../../../support/spans.js';
import type { Elf } from '../../../symbols/elf.js';
import { cachedGolden } from '../../golden-cache.js';
import { type MemoryTrace, resolveRegions, sectionSpans, type TargetMemory } from '../../space/regions.js';
import { chooseRegisters } from '../../space/registers.js';
import type { Stack } from '../../space/stacks.js';
import type { FaultSpace } from '../../types.js';
import { COMPONENT_FLAGS, COMPONENT_REGISTERS } from '../engine/fault-port.js';
import { BundledMachine, QEMU_BINARY } from '../machine/machine.js';
import { choicesOf } from '../target/target.js';
import { PAGE_BYTES } from './golden.js';
import type { RecordedTarget } from './recorded-target.js';

function mappedSpans({ golden }: RecordedTarget): Span[] {
  return merged([...golden.pages.keys()].map((page) => ({ start: BigInt(page), bytes: PAGE_BYTES })));
}

/** A component has a stack for each thread, in order from `sg_stacks`, with an unmapped page between two. */
async function traceMemory(prepared: RecordedTarget, elf: Elf): Promise<MemoryTrace> {
  const { target } = prepared;
  const { moves, reads } = await recordStackMoves('i386', async (args, booted) => {
    const guest = await BundledMachine.boot(target, { args });
    try {
      booted();
      await translateSingly(guest.qemu, 'on');
      await guest.command({ mode: 'unarmed' });
      await guest.run();
    } finally {
      await guest.qemu.close();
    }
  });
  const reached = moves.filter(({ kind }) => kind === 'run').flatMap(({ from, to }) => [from, to]);
  const addressOf = (name: string) => elf.symbols.find((symbol) => symbol.name === name)?.address;
  const stacks = mappedSpans(prepared).filter(({ start }) => start >= (addressOf('sg_stacks') ?? 0n));
  const distance = addressOf('sg_stack_distance');
  const used = target.manifest.threads.flatMap(({ id, entry }): Stack[] => {
    const whole = stacks[id];
    if (!whole) return [];
    // Under the hardened variant, each copy of the service has half of it.
    const middle = whole.start + (distance ?? 0n);
    return [between(whole.start, middle), between(middle, endOf(whole))].flatMap((part) => {
      const [deepest] = reached
        .filter((at) => at > part.start && at < endOf(part))
        .sort((a, b) => Number(a - b));
      return deepest === undefined
        ? []
        : [{ ...between(deepest, endOf(part)), name: `stack of thread ${id} (${entry})` }];
    });
  });
  return { stacks: used, reads: reads && within(reads, mappedSpans(prepared)) };
}

export function bundledMemory(prepared: RecordedTarget, elf: Elf): TargetMemory {
  const { recipe, component } = prepared.target;
  const inputs = { recipe, qemu: QEMU_BINARY, other: 'stacks' };
  return {
    elves: [elf],
    data: [between(BigInt(component.data.start), BigInt(component.data.end))],
    flash: sectionSpans(elf, ({ name }) => name === '.text' || name === '.rodata'),
    others: [between(0n, BigInt(component.data.start)), between(BigInt(component.data.end), 1n << 32n)],
    trace: async () => (await cachedGolden(inputs, () => traceMemory(prepared, elf))).facts,
  };
}

export async function bundledSpace(prepared: RecordedTarget, memory: TargetMemory): Promise<FaultSpace> {
  const { target, golden } = prepared;
  const { registers, regions } = choicesOf(target.recipe);
  const listed = COMPONENT_REGISTERS.map((name) => ({ name, bits: 32, feature: '' }));
  // The header is the kernel's to read, so it is not among the component's own memory.
  const own = async (spans: Span[]): Promise<Span[]> =>
    within(spans, [
      ...memory.flash,
      ...within(mappedSpans(prepared), [between(BigInt(target.component.data.start), 1n << 32n)]),
    ]);
  return {
    instructions: golden.steps.length,
    registers: chooseRegisters('i386', listed, registers).map((register) =>
      register.name === 'eflags' ? { ...register, mask: COMPONENT_FLAGS } : register,
    ),
    memory: regions ? await resolveRegions(regions, memory, own) : memory.data,
  };
}
