/** Instructions as text, from QEMU's own disassembler, which knows the processor's mode. */
import { hex } from '../../../support/hex.js';
import type { ExternalMachine } from './machine.js';

/** Null if QEMU cannot read the address, or has no disassembler for the architecture. */
export async function disassembleAt(machine: ExternalMachine, pc: bigint): Promise<string | null> {
  if (machine.exit) return null;
  const listing = await machine.gdb.monitor(`x/1i ${hex(pc)}`);
  return /^0x\w+:\s+(?:(?:[\da-f]{2})+ )+ +(\S.*)/m.exec(listing)?.[1]?.replace(/\s+/g, ' ').trim() ?? null;
}
