/** How faults reach the bundled guest. */
import type { Gdb } from '../../qemu/gdb.js';
import { hex } from '../../support/hex.js';
import { actionsOf, type FaultPort } from '../apply-fault.js';
import { isAddress } from '../flips.js';
import type { GuestFacts } from '../models.js';
import type { Fault, FaultAction } from '../types.js';
import { REGISTERS } from './probe.js';

/** No component has this address mapped, so `fail-stop` faults there before anything else is done. */
export const NOWHERE = 0xdead0000;

export const BUNDLED_GUEST: GuestFacts = { pc: 'eip', failStopAddress: () => BigInt(NOWHERE) };

/** Throws RangeError for a bit that the guest does not have. */
export function bundledActions(fault: Fault): FaultAction[] {
  const actions = actionsOf(fault, BUNDLED_GUEST);
  for (const action of actions) {
    if (action.kind !== 'flip' || isAddress(action.location)) continue;
    if (action.mask >> 32n || !REGISTERS.some((name) => name === action.location))
      throw new RangeError(`the guest has no bits ${hex(action.mask)} in ${action.location}`);
  }
  return actions;
}

/** The processor's own registers, and memory as the stopped code sees it. */
export function stubPort(gdb: Gdb): FaultPort {
  const read = async (location: string): Promise<bigint> =>
    isAddress(location)
      ? BigInt((await gdb.readMemory(BigInt(location), 1)).readUInt8())
      : gdb.readRegister(location);
  return {
    read,
    async write(location, value) {
      if (isAddress(location)) await gdb.writeMemory(BigInt(location), Buffer.of(Number(value)));
      else await gdb.writeRegister(location, value);
      return read(location);
    },
    hardwired: () => 0n,
  };
}
