/** Makes a fault through the GDB stub, and reads it back. */
import { ARCHITECTURES } from '../../qemu/architectures.js';
import type { Gdb } from '../../qemu/gdb.js';
import { InfrastructureError, UserError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { isMemoryFlip } from '../flips.js';
import type { Fault, Flip, Story } from '../types.js';
import type { Golden } from './golden-cache.js';

type Change = Story['changes'][number];

function checked(location: string, before: bigint, wanted: bigint, after: bigint): Change {
  if (after !== wanted)
    throw new InfrastructureError(`${location} holds ${hex(after)} after ${hex(wanted)} was written to it`);
  return { location, before: hex(before), after: hex(after) };
}

async function changeRegister(gdb: Gdb, name: string, change: (value: bigint) => bigint): Promise<Change> {
  const before = await gdb.readRegister(name);
  const [, after] = await Promise.all([gdb.writeRegister(name, change(before)), gdb.readRegister(name)]);
  return checked(name, before, change(before), after);
}

/** Where the stub finds a byte of the target's data, whichever address space is current. */
export function locateByte({ memory }: Golden, location: string): { address: bigint; physical: boolean } {
  const address = BigInt(location);
  const page = memory.find(({ start, bytes }) => address >= BigInt(start) && address - BigInt(start) < bytes);
  if (!page) throw new RangeError(`${location} is not in the target's writable data`);
  return {
    address: address - BigInt(page.start) + BigInt(page.physical ?? page.start),
    physical: 'physical' in page,
  };
}

async function flipMemory(gdb: Gdb, golden: Golden, { location, bit }: Flip): Promise<Change> {
  const { address, physical } = locateByte(golden, location);
  const read = async (): Promise<number> => (await gdb.readMemory(address, 1)).readUInt8();
  const [, before] = await Promise.all([gdb.usePhysicalAddresses(physical), read()]);
  const wanted = before ^ (1 << bit);
  const [, after] = await Promise.all([
    gdb.writeMemory(address, Buffer.of(wanted)),
    read(),
    gdb.usePhysicalAddresses(false),
  ]);
  return checked(location, BigInt(before), BigInt(wanted), BigInt(after));
}

export function failStopAddress({ program }: Golden): bigint {
  if (program.failStop) return program.failStop.address;
  throw new UserError(
    `target ${program.recipe.target}: the fail-stop model needs the key fail-stop, an address at which this guest is sure to fault`,
  );
}

export async function strike(gdb: Gdb, golden: Golden, fault: Fault): Promise<Change[]> {
  if (fault.model === 'fail-stop') {
    const address = failStopAddress(golden);
    return [await changeRegister(gdb, ARCHITECTURES[golden.program.settings.arch].pc, () => address)];
  }
  const changes: Change[] = [];
  for (const flip of fault.flips) {
    const hardwired = BigInt(golden.registers.find(({ name }) => name === flip.location)?.hardwired ?? 0);
    const flipped = (value: bigint): bigint => value ^ ((1n << BigInt(flip.bit)) & ~hardwired);
    changes.push(
      await (isMemoryFlip(flip)
        ? flipMemory(gdb, golden, flip)
        : changeRegister(gdb, flip.location, flipped)),
    );
  }
  return changes;
}
