/** The registers and the memory that faults can strike, found on a guest that is stopped at `start`. */
import { ARCHITECTURES } from '../../qemu/architectures.js';
import { type Gdb, StubRefusal } from '../../qemu/gdb.js';
import { UserError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { describeUnknown } from '../../support/suggest.js';
import { pagesOf } from './address-spaces.js';
import type { Program } from './program.js';

export interface TargetRegister {
  name: string;
  bits: number;
  /** Bits that the processor does not store, such as the low two of a Cortex-M's `sp`. Hex. */
  hardwired: string;
}

export interface TargetPage {
  /** Hex. */
  start: string;
  bytes: number;
  /** Where it is whatever page table is loaded; absent on a processor with none. Hex. */
  physical?: string;
}

function generalRegisters(gdb: Gdb, { settings }: Program): { name: string; bits: number }[] {
  const { registers } = gdb.description;
  const { general } = ARCHITECTURES[settings.arch];
  return registers.filter(({ name, feature }) => feature === registers[0]?.feature && general.test(name));
}

/** It leaves the registers as they were. */
export async function probeRegisters(gdb: Gdb, program: Program): Promise<TargetRegister[]> {
  const { arch, registers } = program.settings;
  const general = generalRegisters(gdb, program);
  const names = general.map(({ name }) => name);
  const chosen = registers?.map((name) => ARCHITECTURES[arch].aliases[name] ?? name) ?? names;
  const unknown = chosen.find((name) => !names.includes(name));
  if (unknown) throw new UserError(`registers: ${describeUnknown(`${arch} register`, unknown, names)}`);
  const found: TargetRegister[] = [];
  for (const { name, bits } of general.filter((register) => chosen.includes(register.name))) {
    const value = await gdb.readRegister(name);
    await gdb.writeRegister(name, ~value);
    const hardwired = BigInt.asUintN(bits, ~((await gdb.readRegister(name)) ^ value));
    await gdb.writeRegister(name, value);
    found.push({ name, bits, hardwired: hex(hardwired) });
  }
  return found;
}

async function isWritable(gdb: Gdb, address: bigint): Promise<boolean> {
  try {
    const before = await gdb.readMemory(address, 1);
    await gdb.writeMemory(address, Buffer.from(before.map((byte) => ~byte)));
    const after = await gdb.readMemory(address, 1);
    await gdb.writeMemory(address, before);
    return !after.equals(before);
  } catch (error) {
    if (error instanceof StubRefusal) return false;
    throw error;
  }
}

/** The first ELF file's writable data, less any page that is not RAM now. */
export async function probeMemory(gdb: Gdb, { files }: Program, paged: boolean): Promise<TargetPage[]> {
  const pages: TargetPage[] = [];
  const data = files[0]?.sections.filter(({ writable, executable }) => writable && !executable) ?? [];
  // Page tables may be among the data, so the trial writes must not go through them.
  await gdb.usePhysicalAddresses(paged);
  for (const { address, length } of data.flatMap((section) => [...pagesOf(section.address, section.size)])) {
    const page = { start: hex(address), bytes: length };
    const physical = paged ? /gpa: (\w+)/.exec(await gdb.monitor(`gva2gpa ${page.start}`))?.[1] : page.start;
    if (physical && (await isWritable(gdb, BigInt(physical))))
      pages.push(paged ? { ...page, physical } : page);
  }
  await gdb.usePhysicalAddresses(false);
  return pages;
}
