/** Reads and writes that take more than one request to the GDB stub. */
import { type Gdb, StubError } from '../../qemu/gdb/client.js';
import { hex } from '../../support/hex.js';
import type { ChosenRegister } from '../space/registers.js';

const PAGE_BYTES = 4096;
/** Where the x87 status word says which of its eight registers is the top of the stack. */
const X87_TOP = { shift: 11n, mask: 7n << 11n };

/** Writes first, if there is a value. The requests travel together. */
async function exchangeWhole(gdb: Gdb, name: string, value?: bigint): Promise<bigint> {
  const written = value !== undefined && gdb.writeRegister(name, value);
  return (await Promise.all([written, gdb.readRegister(name)]))[1];
}

/**
 * Code counts x87 registers from the top of their stack. Whether the stub does depends on QEMU's version, and on
 * whether it reads or writes. All agree while the top is register 0.
 */
async function exchangeX87(gdb: Gdb, depth: bigint, value?: bigint): Promise<bigint> {
  const status = await gdb.readRegister('fstat');
  const name = `st${(depth + (status >> X87_TOP.shift)) & 7n}`;
  await gdb.writeRegister('fstat', status & ~X87_TOP.mask);
  return exchangeWhole(gdb, name, value).finally(() => gdb.writeRegister('fstat', status));
}

/** Writes the register if there is a value, and gives what it then holds. */
export async function exchangeRegister(
  gdb: Gdb,
  { name, bits, part }: Pick<ChosenRegister, 'name' | 'bits' | 'part'>,
  value?: bigint,
): Promise<bigint> {
  if (/^st\d$/.test(name)) return exchangeX87(gdb, BigInt(name.slice(2)), value);
  if (!part) return exchangeWhole(gdb, name, value);
  const shift = BigInt(part.shift);
  const partOf = (whole: bigint): bigint => BigInt.asUintN(bits, whole >> shift);
  const whole = await gdb.readRegister(part.of);
  if (value === undefined) return partOf(whole);
  const difference = BigInt.asUintN(bits, partOf(whole) ^ value) << shift;
  return partOf(await exchangeWhole(gdb, part.of, whole ^ difference));
}

/** By the page table that is loaded now. Undefined where nothing is mapped. */
export async function physicalAddress(gdb: Gdb, address: bigint): Promise<bigint | undefined> {
  const found = /gpa: (\w+)/.exec(await gdb.monitor(`gva2gpa ${hex(address)}`))?.[1];
  return found === undefined ? undefined : BigInt(found);
}

/** For at most a page's worth. Gives fewer bytes where the mapped memory ends. */
export async function readMapped(gdb: Gdb, start: bigint, bytes: number): Promise<Buffer> {
  const parts: Buffer[] = [];
  try {
    const inPage = Math.min(bytes, PAGE_BYTES - Number(start % BigInt(PAGE_BYTES)));
    parts.push(await gdb.readMemory(start, inPage));
    if (inPage < bytes) parts.push(await gdb.readMemory(start + BigInt(inPage), bytes - inPage));
  } catch (error) {
    if (!(error instanceof StubError)) throw error;
  }
  return Buffer.concat(parts);
}
