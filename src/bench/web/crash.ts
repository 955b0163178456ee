/** Fail-stop faults in a running guest, through the GDB stub. */

import { setTimeout } from 'node:timers/promises';
import type { ComponentManifest } from '../../image/index.js';
import { NOWHERE } from '../../inject/bundled/index.js';
import type { Draw } from '../../inject/faults/choices.js';
import { GuestFailure, type WebGuest } from './guest.js';

const FIRST_BREAKPOINTS = 32;
const MAX_BREAKPOINTS = 256;
const ROUND_MS = 40;
const LIMIT_MS = 30_000;

/**
 * Sets breakpoints at random bytes of the service's text. Only one at the start of an instruction that
 * runs can fire, so any such instruction may be the place. With no hit, it tries again with more.
 */
async function faultAtRandom(
  guest: WebGuest,
  { name, text }: ComponentManifest,
  draw: Draw,
): Promise<number> {
  const { gdb } = guest.qemu;
  const deadline = performance.now() + LIMIT_MS;
  for (
    let count = FIRST_BREAKPOINTS;
    performance.now() < deadline;
    count = Math.min(2 * count, MAX_BREAKPOINTS)
  ) {
    const places = [
      ...new Set(Array.from({ length: count }, () => text.start + draw(text.end - text.start))),
    ];
    await guest.paused(() => Promise.all(places.map((place) => gdb.addBreakpoint(place))));
    const hit = await guest.paused(async () => {
      const [pc] = await Promise.all([
        gdb.readRegister('eip'),
        ...places.map((place) => gdb.removeBreakpoint(place)),
      ]);
      if (!places.includes(Number(pc))) return undefined;
      await gdb.writeRegister('eip', BigInt(NOWHERE));
      return Number(pc);
    }, ROUND_MS);
    if (hit !== undefined) return hit;
  }
  throw new GuestFailure(`${name} was not entered for ${LIMIT_MS / 1000} seconds, so it cannot be crashed`);
}

/** Gives the instruction at which the service crashed, once the guest's kernel has counted the fault. */
export async function crashService(guest: WebGuest, service: ComponentManifest, draw: Draw): Promise<number> {
  const faults = async (): Promise<number | undefined> => (await guest.faultCounts())[service.id];
  const before = await faults();
  const pc = await faultAtRandom(guest, service, draw);
  const deadline = performance.now() + LIMIT_MS;
  do {
    await setTimeout(5);
    if ((await faults()) !== before) return pc;
  } while (performance.now() < deadline);
  throw new GuestFailure(`the guest never saw the fault injected into ${service.name}`);
}
