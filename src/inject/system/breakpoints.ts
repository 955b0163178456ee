/**
 * The `snapshot` and `cold` engines. They are the check on `warm`, so they share little with it: the
 * guest stops on a breakpoint, the flip is made in the processor's own registers, and state comes
 * back by `loadvm` or by a new QEMU.
 */

import { hex } from '../../support/hex.js';
import type { Fault, Injector, Story, Verdict } from '../types.js';
import { type Change, changesOf, lostFlip } from './changes.js';
import { classify } from './classify.js';
import type { Course } from './course.js';
import { pcOf, runOut, timeOf } from './golden.js';
import { Guest } from './guest.js';
import type { Probe } from './probe.js';

export interface Experiment {
  probe: Probe | undefined;
  changes: Story['changes'];
}

/** From the opening of the window to just before an instruction, with no timer armed and no breakpoint left. */
export async function reach(guest: Guest, { golden, route }: Course, instruction: number): Promise<void> {
  const pc = pcOf(golden, instruction);
  const { start, stops } = route(instruction);
  if (start !== undefined && timeOf(golden, start) > 0) await guest.runFor(timeOf(golden, start));
  await guest.command({ mode: 'unarmed' });
  let at: number | undefined;
  for (const stop of start === undefined ? stops : [start, ...stops]) {
    if (at === pcOf(golden, stop)) await guest.gdb.step();
    at = pcOf(golden, stop);
    if (!(await guest.runTo(at))) break;
  }
  if (Number(await guest.gdb.readRegister('eip')) !== pc) {
    throw guest.astray(`left its golden run before instruction ${instruction}`);
  }
}

async function makeChange(
  { gdb }: Guest,
  fault: Fault,
  { place, apply }: Change,
): Promise<Story['changes'][number]> {
  const isRegister = typeof place === 'string';
  const read = async (): Promise<number> =>
    isRegister ? Number(await gdb.readRegister(place)) : (await gdb.readMemory(place, 1)).readUInt8();
  const before = await read();
  const after = apply(before);
  await (isRegister ? gdb.writeRegister(place, BigInt(after)) : gdb.writeMemory(place, Buffer.of(after)));
  if ((await read()) !== after) throw lostFlip(fault);
  return { location: isRegister ? place : hex(place), before: hex(before), after: hex(after) };
}

async function inject(guest: Guest, course: Course, fault: Fault): Promise<Experiment> {
  const planned = changesOf(fault);
  await reach(guest, course, fault.instruction);
  const changes = await Promise.all(planned.map((change) => makeChange(guest, fault, change)));

  // Only the kernel can start the ticks. An NMI enters it before the next instruction.
  await guest.gdb.monitor('nmi');
  const trap = await guest.run();
  if (trap?.stop !== 'trap') return { probe: trap, changes };
  await guest.command(runOut(course.golden, timeOf(course.golden, fault.instruction)));
  return { probe: await guest.run(), changes };
}

export async function injectCold(course: Course, fault: Fault): Promise<Experiment> {
  const guest = await Guest.boot(course.target);
  try {
    return await inject(guest, course, fault);
  } finally {
    await guest.qemu.close();
  }
}

export function openCold(course: Course): Injector {
  return {
    engine: 'cold',
    run: async (fault) => classify(course.target, (await injectCold(course, fault)).probe),
    close: async () => {},
  };
}

export async function openSnapshot(course: Course): Promise<Injector> {
  const guest = await Guest.boot(course.target, { snapshot: true });
  return {
    engine: 'snapshot',
    async run(fault): Promise<Verdict> {
      await guest.rewind();
      return classify(course.target, (await inject(guest, course, fault)).probe);
    },
    close: () => guest.qemu.close(),
  };
}
