/** The commands that attach a person's GDB to a guest that is stopped just before a fault. */

import type { InstructionSetName } from '../qemu/architectures.js';
import { gdbPath } from '../qemu/gdb/real-gdb.js';
import { hex } from '../support/hex.js';
import { type CodeReader, replacementOf } from './faults/apply-fault.js';
import { INSTRUCTION_SETS, LONGEST_INSTRUCTION } from './faults/instruction-sets.js';
import type { GuestFacts } from './faults/models.js';
import type { FaultAction } from './types.js';

export interface DebugTarget {
  /** ELF files, the main one first, each with how far the guest has moved it. */
  symbols: { path: string; offset: bigint }[];
  /** GDB's name for the processor, where the first file may not tell it. */
  architecture?: string | undefined;
  /** The socket of the GDB stub. */
  stub: string;
  /** Registers that GDB does not show as integers, by where they are in the stub's own. */
  rawRegisters?: { name: string; number: number; shift: number; bits: number }[];
}

/** In hex, a no-op of each length that an instruction can have. */
function noOpsOf(set: InstructionSetName): string[] {
  const noOps = Array.from({ length: LONGEST_INSTRUCTION }, (_, index) =>
    INSTRUCTION_SETS[set].noOp(index + 1),
  );
  return [...new Set(noOps.map((noOp) => noOp.toString('hex')))];
}

/** The fault in the words that gdb-scripts/sg_fault.py reads. Ask for them before GDB has the stub. */
export async function faultWords(
  actions: readonly FaultAction[],
  guest: GuestFacts,
  code: CodeReader,
): Promise<string[]> {
  const words: string[] = [];
  // Undefined once the guest has run on, since only GDB will know where it is then.
  let pc: bigint | undefined = await code.pc();
  for (const action of actions) {
    if (action.kind === 'set') {
      words.push(`${action.location === guest.pc ? 'pc' : action.location}=${hex(action.value)}`);
    } else if (action.kind === 'flip') {
      const digits = [...action.mask.toString(2)].reverse();
      words.push(...digits.flatMap((digit, bit) => (digit === '1' ? [`${action.location}:${bit}`] : [])));
    } else if (action.kind === 'stick') {
      words.push(`${action.location}:${action.bit}=${action.value}`);
    } else if (action.kind === 'wait') {
      words.push(`after=${action.instructions}`);
      pc = undefined;
    } else if (pc === undefined) {
      words.push(`skip=${noOpsOf(await code.instructionSet()).join()}`);
    } else {
      const replaced = await replacementOf(code, action, pc);
      if (!replaced) break;
      words.push(`once=${hex(pc)}:${replaced.after.toString('hex')}`);
      pc += BigInt(replaced.after.length);
    }
  }
  return words;
}

export function debugCommands(
  { symbols, architecture, stub, rawRegisters = [] }: DebugTarget,
  words: readonly string[],
): string[] {
  return [
    ...symbols.map(({ path, offset }, index) => {
      const moved = offset === 0n ? '' : ` -o ${hex(BigInt.asUintN(64, offset))}`;
      return `${index === 0 && !moved ? 'file' : 'add-symbol-file'} ${gdbPath(path)}${moved}`;
    }),
    ...(architecture ? [`set architecture ${architecture}`] : []),
    // For Linux, GDB would step by planting breakpoints, which an exception runs past.
    'set osabi none',
    `target remote ${stub}`,
    ...rawRegisters.map(({ name, number, shift, bits }) => `sg-register ${name} ${number} ${shift} ${bits}`),
    `sg-fault ${words.join(' ')}`,
  ];
}
