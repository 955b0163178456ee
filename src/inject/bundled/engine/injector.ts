/**
 * The `snapshot` and `cold` engines. They are the check on `warm`, so they share little with it: the
 * guest stops on a breakpoint, the flip is made in the processor's own registers, and state comes
 * back by `loadvm` or by a new QEMU.
 */

import { applyEdit, isEdit } from '../../faults/apply-fault.js';
import type { Change, Fault, Injector, Verdict } from '../../types.js';
import { pcOf, timeOf } from '../golden/golden.js';
import { componentAt } from '../golden/injected-code.js';
import type { RecordedTarget } from '../golden/recorded-target.js';
import { BundledMachine } from '../machine/machine.js';
import { frameOffset } from '../machine/probe.js';
import { classify } from './classify.js';
import { bundledActions, stubPort } from './fault-port.js';
import { type BundledExperiment, runStaged } from './staged-run.js';

/** From the opening of the window to just before an instruction, with no timer armed and no breakpoint left. */
export async function reach(
  guest: BundledMachine,
  { golden, pathTo }: RecordedTarget,
  instruction: number,
): Promise<void> {
  const pc = pcOf(golden, instruction);
  const { start, stops } = pathTo(instruction);
  if (start !== undefined && timeOf(golden, start) > 0) await guest.runFor(timeOf(golden, start));
  await guest.command({ mode: 'unarmed' });
  let at: number | undefined;
  for (const stop of start === undefined ? stops : [start, ...stops]) {
    if (at === pcOf(golden, stop)) await guest.gdb.step();
    at = pcOf(golden, stop);
    if (!(await guest.runTo(at))) break;
  }
  if (Number(await guest.gdb.readRegister('eip')) !== pc) {
    throw guest.leftGoldenRun(instruction);
  }
}

/** The NMI that starts the ticks would use a flipped stack pointer of the kernel's, so there it comes first. */
async function injectInKernel(
  guest: BundledMachine,
  { target, golden }: RecordedTarget,
  fault: Fault,
): Promise<BundledExperiment> {
  const time = timeOf(golden, fault.instruction);
  const { registers } = await guest.runFor(time);
  const eip = (await guest.gdb.readMemory(registers + frameOffset('eip'), 4)).readUInt32LE();
  if (eip !== pcOf(golden, fault.instruction)) throw guest.leftGoldenRun(fault.instruction);
  return runStaged(guest, target, golden, { time, registers }, bundledActions(golden, fault));
}

async function inject(
  guest: BundledMachine,
  prepared: RecordedTarget,
  fault: Fault,
): Promise<BundledExperiment> {
  const { target, golden } = prepared;
  const actions = bundledActions(golden, fault);
  if (!componentAt(target, pcOf(golden, fault.instruction))) return injectInKernel(guest, prepared, fault);
  await reach(guest, prepared, fault.instruction);
  const changes: Change[] = [];
  for (let next = actions[0]; next && isEdit(next); next = actions[changes.length])
    changes.push(await applyEdit(stubPort(guest.gdb), next));

  // Only the kernel can start the ticks. An NMI enters it before the next instruction.
  await guest.gdb.monitor('nmi');
  const trap = await guest.run();
  if (trap?.stop !== 'trap') return { probe: trap, changes };
  const stop = { time: timeOf(golden, fault.instruction), registers: trap.registers };
  const rest = await runStaged(guest, target, golden, stop, actions.slice(changes.length));
  return { probe: rest.probe, changes: [...changes, ...rest.changes] };
}

export async function injectCold(prepared: RecordedTarget, fault: Fault): Promise<BundledExperiment> {
  const guest = await BundledMachine.boot(prepared.target);
  try {
    return await inject(guest, prepared, fault);
  } finally {
    await guest.qemu.close();
  }
}

export function openCold(prepared: RecordedTarget): Injector {
  return {
    engine: 'cold',
    run: async (fault) => classify(prepared.target, (await injectCold(prepared, fault)).probe),
    close: async () => {},
  };
}

export async function openSnapshot(prepared: RecordedTarget): Promise<Injector> {
  const guest = await BundledMachine.boot(prepared.target, { snapshot: true });
  return {
    engine: 'snapshot',
    async run(fault): Promise<Verdict> {
      await guest.rewind();
      return classify(prepared.target, (await inject(guest, prepared, fault)).probe);
    },
    close: () => guest.qemu.close(),
  };
}
