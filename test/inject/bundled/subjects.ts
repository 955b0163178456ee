import { join } from 'node:path';
import { drawsFor } from '../../../src/campaign/planning/random.js';
import { buildImage } from '../../../src/image/index.js';
import { imageSpecOf } from '../../../src/inject/bundled/target/spec.js';
import { prepareTarget } from '../../../src/inject/prepare.js';
import type { Fault, PreparedTarget } from '../../../src/inject/types.js';
import { hex } from '../../../src/support/hex.js';
import { readElf } from '../../../src/symbols/elf.js';

export const DIAL = join(import.meta.dirname, 'fixtures/dial.yaml');

export async function preparedOf(image: string, variant = 'superglue', options = {}) {
  return prepareTarget(imageSpecOf(await buildImage(image, variant, options)));
}

/** Flips a bit of a variable, in whichever file of the image has it. */
export function flipIn({ recipe }: PreparedTarget, name: string, bit: number, offset = 0): Fault {
  const symbols = Object.values(recipe.files).flatMap(({ path }) => readElf(path).symbols);
  const { address } = symbols.find((symbol) => symbol.name === name);
  return { model: 'memory-bit', instruction: 0, flips: [{ location: hex(address + BigInt(offset)), bit }] };
}

/** Seeded faults of every model, in no order. */
export function mixedFaults({ space }: PreparedTarget, count: number): Fault[] {
  const below = drawsFor('engines');
  const [data] = space.memory;
  const kinds = [
    () => ({ model: 'single-bit', flips: [{ location: space.registers[below(8)].name, bit: below(32) }] }),
    () => ({ model: 'single-bit', flips: [{ location: space.registers[below(4)].name, bit: below(4) }] }),
    () => ({
      model: 'all-registers',
      flips: space.registers.map(({ name }) => ({ location: name, bit: below(32) })),
    }),
    () => ({
      model: 'memory-bit',
      flips: [{ location: hex(data.start + BigInt(below(data.bytes))), bit: below(8) }],
    }),
    () => ({ model: 'fail-stop', flips: [] }),
  ];
  return Array.from(
    { length: count },
    (_, i) => ({ instruction: below(space.instructions), ...kinds[i % 5]() }) as Fault,
  );
}

/** Seeded `single-bit` faults that pruning cannot call dead, by rising instruction. */
export function liveFlips(prepared: PreparedTarget, count: number): Fault[] {
  const below = drawsFor('live flips');
  const { instructions, registers } = prepared.space;
  const faults: Fault[] = [];
  while (faults.length < count) {
    const instruction = below(instructions);
    const flip = { location: registers[below(registers.length)].name, bit: below(32) };
    if (!prepared.classOf(instruction, flip).dead)
      faults.push({ model: 'single-bit', instruction, flips: [flip] });
  }
  return faults.sort((a, b) => a.instruction - b.instruction);
}
