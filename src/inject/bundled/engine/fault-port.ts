/** How faults reach the bundled guest. */
import type { Gdb } from '../../../qemu/gdb/client.js';
import { actionsOf, type CodeReader, type EditPort } from '../../faults/apply-fault.js';
import { isAddress } from '../../faults/flips.js';
import type { GuestFacts } from '../../faults/models.js';
import { readMapped } from '../../faults/stub-access.js';
import type { Fault, FaultAction } from '../../types.js';
import { type BundledGolden, codeOf, timeOf } from '../golden/golden.js';
import { REGISTERS } from '../machine/probe.js';

/** No component has this address mapped, so `fail-stop` faults there before anything else is done. */
export const NOWHERE = 0xdead0000;

/** The registers of a component. It has no floating point. */
export const COMPONENT_REGISTERS: readonly string[] = [...REGISTERS, 'eip', 'eflags'];
/** The flags that are a component's own. The kernel's budget needs the others, such as IF, to stay as they are. */
export const COMPONENT_FLAGS = 0xdd5n;

export function bundledGuest(golden: BundledGolden): GuestFacts {
  return {
    pc: 'eip',
    failStopAddress: () => BigInt(NOWHERE),
    stepOf: (instruction) => timeOf(golden, instruction),
    lengthOf: (instruction) => codeOf(golden, instruction).length,
  };
}

/** Throws RangeError for a bit that the guest does not have. */
export function bundledActions(golden: BundledGolden, fault: Fault): FaultAction[] {
  const actions = actionsOf(fault, bundledGuest(golden));
  for (const action of actions) {
    if (action.kind !== 'flip' || isAddress(action.location)) continue;
    const bits = action.location === 'eflags' ? COMPONENT_FLAGS : 0xffffffffn;
    const absent = COMPONENT_REGISTERS.includes(action.location) ? action.mask & ~bits : action.mask;
    if (absent)
      throw new RangeError(`the guest has no bit ${action.location}:${absent.toString(2).length - 1}`);
  }
  return actions;
}

/** For a guest at a breakpoint: the processor's own registers, and memory as the stopped code sees it. */
export function stubPort(gdb: Gdb): EditPort & CodeReader {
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
    pc: () => read('eip'),
    readCode: (address, length) => readMapped(gdb, address, length),
    instructionSet: async () => 'x86-32',
  };
}
