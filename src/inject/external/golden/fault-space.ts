/** The registers and the memory that faults can be injected into, found on a guest that is stopped at `start`. */
import { ARCHITECTURES } from '../../../qemu/architectures.js';
import { type Gdb, StubError } from '../../../qemu/gdb/client.js';
import { UserError } from '../../../support/errors.js';
import { hex } from '../../../support/hex.js';
import { pagesOf, type Span, within } from '../../../support/spans.js';
import { exchangeRegister, physicalAddress } from '../../faults/stub-access.js';
import { resolveRegions } from '../../space/regions.js';
import { type ChosenRegister, chooseRegisters } from '../../space/registers.js';
import type { Launcher } from '../machine/launcher.js';
import type { Program } from '../target/program.js';
import type { PlacedPage } from './frames.js';
import { memoryOf } from './target-memory.js';

export interface TargetRegister extends ChosenRegister {
  /** Bits that the processor does not store, such as the low two of a Cortex-M's `sp`. Hex. */
  hardwired: string;
}

export interface TargetPage extends PlacedPage {
  bytes: number;
  /** It holds code or constants of the first ELF file. */
  code?: true;
  /** Only a debugger can write it, and only by its virtual address. */
  rom?: true;
}

/** It leaves the registers as they were. */
export async function probeRegisters(gdb: Gdb, { settings }: Program): Promise<TargetRegister[]> {
  const found: TargetRegister[] = [];
  const chosen = chooseRegisters(settings.arch, gdb.description.registers, settings.registers);
  const anyNamed = chosen.some(({ mask }) => mask !== undefined);
  const absent = anyNamed ? await ARCHITECTURES[settings.arch].absentBits(gdb) : {};
  for (const register of chosen) {
    const { name, bits } = register;
    const mask = register.mask && register.mask & ~(absent[name] ?? 0n);
    const value = await exchangeRegister(gdb, register);
    const stored = (await exchangeRegister(gdb, register, value ^ (mask ?? -1n))) ^ value;
    await exchangeRegister(gdb, register, value);
    if (mask !== undefined && !(mask & stored))
      throw new UserError(`registers: this QEMU's GDB stub cannot change ${name}`);
    const hardwired = hex(BigInt.asUintN(bits, ~stored));
    found.push(
      mask === undefined ? { name, bits, hardwired } : { ...register, mask: mask & stored, hardwired },
    );
  }
  return found;
}

async function isWritable(gdb: Gdb, address: bigint, physical: boolean): Promise<boolean> {
  try {
    await gdb.usePhysicalAddresses(physical);
    const before = await gdb.readMemory(address, 1);
    const wanted = Buffer.from(before.map((byte) => ~byte));
    await gdb.writeMemory(address, wanted);
    const after = await gdb.readMemory(address, 1);
    await gdb.writeMemory(address, before);
    return after.equals(wanted);
  } catch (error) {
    if (error instanceof StubError) return false;
    throw error;
  } finally {
    await gdb.usePhysicalAddresses(false);
  }
}

/** Undefined unless the piece, which lies within one page, is RAM or flash. */
async function probePage(
  gdb: Gdb,
  { start, bytes }: Span,
  paged: boolean,
  isData: boolean,
): Promise<TargetPage | undefined> {
  const physical = paged ? await physicalAddress(gdb, start) : start;
  if (physical === undefined) return undefined;
  const page: TargetPage = { start: hex(start), bytes, ...(paged && { physical: hex(physical) }) };
  // Page tables may be among the data, so the trial write must not go through them.
  if (isData && (await isWritable(gdb, physical, paged))) return page;
  // A write by virtual address reaches ROM and never a device. By physical address it could command a flash chip.
  for (const address of [start, start + BigInt(bytes - 1)]) {
    if (!(await isWritable(gdb, address, false))) return undefined;
  }
  const kind = await gdb.monitor(`gpa2hva ${hex(physical)}`);
  const isRam = !/flash|rom/i.test(kind) && (await isWritable(gdb, physical, true));
  return isRam ? page : { ...page, rom: true };
}

/** The target's `regions`. By default its writable data. Pages that are absent now are left out. */
export async function probeMemory(gdb: Gdb, launcher: Launcher, paged: boolean): Promise<TargetPage[]> {
  const memory = memoryOf(launcher);
  const { regions } = launcher.program.settings;
  const probe = async (spans: readonly Span[]): Promise<TargetPage[]> => {
    const pages: TargetPage[] = [];
    for (const piece of spans.flatMap(pagesOf)) {
      const page = await probePage(gdb, piece, paged, within([piece], memory.data)[0]?.bytes === piece.bytes);
      if (page) pages.push(within([piece], memory.flash).length > 0 ? { ...page, code: true } : page);
    }
    return pages;
  };
  const usable = async (spans: Span[]): Promise<Span[]> =>
    (await probe(spans)).map(({ start, bytes }) => ({ start: BigInt(start), bytes }));
  return probe(regions ? await resolveRegions(regions, memory, usable) : memory.data);
}
