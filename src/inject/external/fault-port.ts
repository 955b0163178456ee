/** How faults reach a user's image: through the GDB stub. */
import { ARCHITECTURES } from '../../qemu/architectures.js';
import type { Gdb } from '../../qemu/gdb.js';
import { UserError } from '../../support/errors.js';
import type { FaultPort } from '../apply-fault.js';
import { isAddress } from '../flips.js';
import type { GuestFacts } from '../models.js';
import type { ExternalGolden } from './golden.js';

/** Where the stub finds a byte of the target's data, whichever address space is current. */
export function locateByte(
  { memory }: ExternalGolden,
  location: string,
): { address: bigint; physical: boolean } {
  const address = BigInt(location);
  const page = memory.find(({ start, bytes }) => address >= BigInt(start) && address - BigInt(start) < bytes);
  if (!page) throw new RangeError(`${location} is not in the target's writable data`);
  return {
    address: address - BigInt(page.start) + BigInt(page.physical ?? page.start),
    physical: 'physical' in page,
  };
}

export function guestFacts({ program }: ExternalGolden): GuestFacts {
  return {
    pc: ARCHITECTURES[program.settings.arch].pc,
    failStopAddress() {
      if (program.failStop) return program.failStop.address;
      throw new UserError(
        `target ${program.recipe.target}: the fail-stop model needs the key fail-stop, an address at which this guest is sure to fault`,
      );
    },
  };
}

export function externalPort(gdb: Gdb, golden: ExternalGolden): FaultPort {
  /** Writes first, if there is a value. The requests travel together. */
  async function exchange(location: string, value?: bigint): Promise<bigint> {
    if (!isAddress(location)) {
      const written = value !== undefined && gdb.writeRegister(location, value);
      return (await Promise.all([written, gdb.readRegister(location)]))[1];
    }
    const { address, physical } = locateByte(golden, location);
    const [, , byte] = await Promise.all([
      gdb.usePhysicalAddresses(physical),
      value !== undefined && gdb.writeMemory(address, Buffer.of(Number(value))),
      gdb.readMemory(address, 1),
      gdb.usePhysicalAddresses(false),
    ]);
    return BigInt(byte.readUInt8());
  }
  return {
    read: exchange,
    write: exchange,
    hardwired: (location) => BigInt(golden.registers.find(({ name }) => name === location)?.hardwired ?? 0),
  };
}
