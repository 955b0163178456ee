/** The boards that an image may have been linked for, judged by its addresses. */
import { ARCHITECTURES, type ArchitectureName } from '../qemu/architectures.js';
import { type Elf, sectionAt } from '../symbols/elf.js';

/** By the address of the vector table. The most common board comes first. */
const CORTEX_M_BOARDS = new Map<bigint, string[]>([
  [0x0n, ['mps2-an385', 'mps2-an386', 'mps2-an500', 'lm3s6965evb', 'microbit']],
  [0x0800_0000n, ['netduinoplus2', 'stm32vldiscovery']],
  [0x1000_0000n, ['mps2-an505', 'mps2-an521']],
]);

/** A Cortex-M image begins with its stack pointer, and then the address of Thumb code. */
export function vectorTableOf(elf: Elf): bigint | undefined {
  const tables = elf.sections.filter(({ address, content }) => {
    if (!CORTEX_M_BOARDS.has(address) || content.length < 8) return false;
    const reset = content.readUInt32LE(4);
    return reset % 2 === 1 && sectionAt(elf, BigInt(reset - 1))?.executable;
  });
  return tables[0]?.address;
}

export function likelyBoards(elf: Elf, arch: ArchitectureName): string[] {
  const { family, machine } = ARCHITECTURES[arch];
  const table = family === 'arm' ? vectorTableOf(elf) : undefined;
  if (table !== undefined) return CORTEX_M_BOARDS.get(table) ?? [];
  if (family === 'riscv') return elf.entry < 0x8000_0000n ? ['sifive_e'] : [machine, 'sifive_u'];
  return family === 'arm' && elf.entry < 0x4000_0000n ? ['versatilepb', machine] : [machine];
}
