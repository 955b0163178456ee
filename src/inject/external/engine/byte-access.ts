/** Reads and writes bytes of the target's memory through the GDB stub, whatever the guest is doing. */

import { UserError } from '../../../support/errors.js';
import { hex } from '../../../support/hex.js';
import { holds } from '../../../support/spans.js';
import { sectionAt } from '../../../symbols/elf.js';
import { physicalAddress } from '../../faults/stub-access.js';
import { writableData } from '../../space/regions.js';
import type { TargetPage } from '../golden/fault-space.js';
import { frameAt, movesInWindow } from '../golden/frames.js';
import type { ExternalGolden } from '../golden/golden.js';
import type { ExternalMachine } from '../machine/machine.js';
import type { BytePlace } from '../machine/proofs.js';
import type { ProgramFile } from '../target/program.js';

/** Where a Cortex-M's memory map has RAM. An image that is linked there is loaded anew by each boot. */
const SRAM = { first: 0x2000_0000n, last: 0x3fff_ffffn };

export interface TargetByte extends BytePlace {
  page: TargetPage;
}

/** Where the byte is at this moment. */
export async function locateByte(
  machine: ExternalMachine,
  { memory, spaces }: ExternalGolden,
  location: string,
): Promise<TargetByte> {
  const { gdb, step } = machine;
  const address = BigInt(location);
  const page = memory.find(({ start, bytes }) => address >= BigInt(start) && address - BigInt(start) < bytes);
  if (!page) {
    // A stored fault may lie outside today's fault space, as in a gap that an earlier release took for stack.
    const isPaged = (await spaces.current(gdb)) !== undefined;
    const physical = isPaged ? await physicalAddress(gdb, address) : address;
    if (physical === undefined) throw new UserError(`${location} is not mapped at the moment of the fault`);
    return {
      page: { start: location, bytes: 1, ...(isPaged && { physical: hex(physical) }) },
      address,
      physical,
    };
  }
  // The golden run notes a move only at the next flush of the TLB, so the page table may be ahead of it.
  const live =
    movesInWindow(page) && (await spaces.isStartSpace(gdb)) ? await physicalAddress(gdb, address) : undefined;
  if (live !== undefined && live !== address) return { page, address, physical: live };
  return { page, address, physical: frameAt(page, step) + address - BigInt(page.start) };
}

/** Makes the stub's accesses to the page of `address` go to that frame, until the guest next runs. */
export function pinPage({ plugin }: ExternalMachine, { address, physical }: BytePlace): void {
  plugin.write('pinnedPage', { isSet: 1, address, physical });
}

/** Whether the access needs `pinPage`, and so must be answered before the next is asked for. */
export const needsPin = ({ page }: TargetByte): boolean => Boolean(page.rom && page.physical);

/** Writes first, if there is a value. The requests travel together. */
export async function exchangeByte(
  machine: ExternalMachine,
  byte: TargetByte,
  value?: bigint,
): Promise<bigint> {
  const { gdb } = machine;
  // The stub's physical addresses reach neither flash nor secure memory.
  const isPhysical = byte.page.physical !== undefined && !byte.page.rom;
  const address = isPhysical ? byte.physical : byte.address;
  if (needsPin(byte)) pinPage(machine, byte);
  const [, , found] = await Promise.all([
    gdb.usePhysicalAddresses(isPhysical),
    value !== undefined && gdb.writeMemory(address, Buffer.of(Number(value))),
    gdb.readMemory(address, 1),
    gdb.usePhysicalAddresses(false),
  ]);
  return BigInt(found.readUInt8());
}

/** Whether a real board keeps the byte in flash, which a reset does not load again. Other processors boot from storage. */
export function isInFlash({ gdb }: ExternalMachine, { program }: ExternalGolden, address: bigint): boolean {
  const isLoaded = ({ loaded }: ProgramFile): boolean =>
    loaded.some((segment) => holds({ start: segment.address, bytes: segment.size }, address));
  const isVariable = (file: ProgramFile): boolean =>
    sectionAt(file, address)?.writable === true && writableData(file).some((span) => holds(span, address));
  return (
    gdb.description.registers.some(({ name }) => name === 'xpsr') &&
    (address < SRAM.first || address > SRAM.last) &&
    program.files.some(isLoaded) &&
    !program.files.some(isVariable)
  );
}
