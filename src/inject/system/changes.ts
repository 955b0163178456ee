/** What a fault does to the machine, whichever engine carries it out. */
import { InfrastructureError } from '../../support/errors.js';
import { isMemoryFlip } from '../flips.js';
import type { Fault } from '../types.js';
import { REGISTERS } from './probe.js';

/** No component has this address mapped, so `fail-stop` faults there before anything else is done. */
export const NOWHERE = 0xdead0000;

export interface Change {
  /** A register, or the address of a byte. */
  place: string | number;
  apply(before: number): number;
}

/** One for each register or byte. */
export function changesOf({ model, flips }: Fault): Change[] {
  if (model === 'fail-stop') return [{ place: 'eip', apply: () => NOWHERE }];
  const masks = new Map<string | number, number>();
  for (const flip of flips) {
    const { location, bit } = flip;
    const bits = isMemoryFlip(flip) ? 8 : REGISTERS.some((name) => name === location) ? 32 : 0;
    if (!(bit >= 0 && bit < bits)) throw new RangeError(`the guest has no bit ${location}:${bit}`);
    const place = isMemoryFlip(flip) ? Number(location) : location;
    masks.set(place, (masks.get(place) ?? 0) ^ (1 << bit));
  }
  return Array.from(masks, ([place, mask]) => ({ place, apply: (before) => (before ^ mask) >>> 0 }));
}

export function lostFlip(fault: Fault): InfrastructureError {
  return new InfrastructureError(
    `the fault at instruction ${fault.instruction} did not read back as written`,
  );
}
