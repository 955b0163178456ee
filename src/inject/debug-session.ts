/** The commands that attach a person's GDB to a guest that is stopped just before a fault. */
import { gdbPath } from '../qemu/real-gdb.js';
import { hex } from '../support/hex.js';
import type { GuestFacts } from './models.js';
import type { FaultAction } from './types.js';

export interface DebugTarget {
  /** ELF files, the main one first, each with how far the guest has moved it. */
  symbols: { path: string; offset: bigint }[];
  /** GDB's name for the processor, where the first file may not tell it. */
  architecture?: string | undefined;
  /** The socket of the GDB stub. */
  stub: string;
  guest: GuestFacts;
}

/** The words that gdb-scripts/sg_fault.py reads. */
function actionWords(action: FaultAction, guest: GuestFacts): string[] {
  const { location } = action;
  if (action.kind === 'set') return [`${location === guest.pc ? 'pc' : location}=${hex(action.value)}`];
  const digits = [...action.mask.toString(2)].reverse();
  return digits.flatMap((digit, bit) => (digit === '1' ? [`${location}:${bit}`] : []));
}

export function debugCommands(
  { symbols, architecture, stub, guest }: DebugTarget,
  actions: readonly FaultAction[],
): string[] {
  return [
    ...symbols.map(({ path, offset }, index) => {
      const moved = offset === 0n ? '' : ` -o ${hex(BigInt.asUintN(64, offset))}`;
      return `${index === 0 && !moved ? 'file' : 'add-symbol-file'} ${gdbPath(path)}${moved}`;
    }),
    ...(architecture ? [`set architecture ${architecture}`] : []),
    `target remote ${stub}`,
    `sg-fault ${actions.flatMap((action) => actionWords(action, guest)).join(' ')}`,
  ];
}
