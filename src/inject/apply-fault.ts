/** Makes a fault in a stopped guest, whatever the target and the engine, and checks that it took. */
import { InfrastructureError } from '../support/errors.js';
import { hex } from '../support/hex.js';
import { isAddress } from './flips.js';
import { FAULT_MODELS, type GuestFacts } from './models.js';
import type { Change, Fault, FaultAction } from './types.js';

/** The registers and memory of a stopped guest. A location is a register's name, or a byte's address in hex. */
export interface FaultPort {
  read(location: string): Promise<bigint>;
  /** Gives what the location holds afterwards. */
  write(location: string, value: bigint): Promise<bigint>;
  /** The bits of a register that the processor does not store. A flip of one changes nothing. */
  hardwired(location: string): bigint;
}

export function actionsOf(fault: Fault, guest: GuestFacts): FaultAction[] {
  return FAULT_MODELS[fault.model].actions(fault, guest);
}

/** What the action leaves in a location that held `before`. */
export function valueAfter(action: FaultAction, before: bigint, hardwired: bigint = 0n): bigint {
  if (action.kind === 'set') return action.value;
  if (isAddress(action.location) && action.mask > 0xffn)
    throw new RangeError(`the byte at ${action.location} has no bits ${hex(action.mask)}`);
  return before ^ (action.mask & ~hardwired);
}

export function lostWrite(location: string): InfrastructureError {
  return new InfrastructureError(`the fault in ${location} did not read back as written`);
}

export async function applyFault(port: FaultPort, actions: readonly FaultAction[]): Promise<Change[]> {
  const changes: Change[] = [];
  for (const action of actions) {
    const { location } = action;
    const before = await port.read(location);
    const after = valueAfter(action, before, port.hardwired(location));
    if ((await port.write(location, after)) !== after) throw lostWrite(location);
    changes.push({ location, before: hex(before), after: hex(after) });
  }
  return changes;
}
