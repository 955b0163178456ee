/** Records and checks the golden run. */

import { recordTrace, type Trace } from '../../../qemu/plugin/trace.js';
import { ScratchFile } from '../../../qemu/scratch-file.js';
import { UserError } from '../../../support/errors.js';
import { sourceLines } from '../../../symbols/lines.js';
import { cachedGolden } from '../../golden-cache.js';
import { classify } from '../engine/classify.js';
import { BundledMachine, QEMU_BINARY } from '../machine/machine.js';
import { type Command, frameOffset, type Probe } from '../machine/probe.js';
import { RamCopy } from '../machine/ram-copy.js';
import type { BundledTarget } from '../target/target.js';
import { type BundledGolden, pcOf, runOut, timeOf } from './golden.js';
import { codeFiles, componentAt, injectedTimes } from './injected-code.js';
import { decodeAt } from './pruning.js';

/** The boot, and the run after it, may each take this many instructions. */
const RUN_LIMIT = 400e6;
const WINDOW_LIMIT = 50e6;
/** In probe_enter(), before the window's first. */
const ENTRY_INSTRUCTIONS = 4;
/** A run hangs once it has taken this many times as long as the golden run, a caught spin and a reboot together. */
const BUDGET_FACTOR = 4;

function requirePass(target: BundledTarget, probe: Probe | undefined): Probe {
  if (probe?.stop === 'window') throw new UserError(`${target.label} opens its window twice`);
  const { outcome, cause, detail } = classify(target, probe);
  if (probe && outcome === 'undetected') return probe;
  throw new UserError(
    `${target.label} does not pass without a fault: it ends as ${outcome} (${cause})${detail ? `: ${detail}` : ''}`,
  );
}

/** Keeps the instructions that take faults. */
async function selectInjected(
  target: BundledTarget,
  trace: Trace,
): Promise<Pick<BundledGolden, 'code' | 'steps' | 'times'> & { length: number }> {
  const entry = trace.steps.indexOf(trace.addresses.indexOf(BigInt(target.at.probe_enter)));
  const all = trace.steps.subarray(entry + ENTRY_INSTRUCTIONS);
  const addresses = trace.addresses.map(Number);
  const times = injectedTimes(target, addresses, all);
  const pcAt = (time: number): number => addresses[all[time] as number] as number;

  const pcs = new Set<number>();
  for (const time of times) pcs.add(pcAt(time));
  const elfAt = codeFiles(target);
  const code: BundledGolden['code'] = [];
  for (const elf of new Set([...pcs].map(elfAt))) {
    const own = [...pcs].filter((pc) => elfAt(pc) === elf);
    const lines = await sourceLines(elf, own.map(BigInt));
    for (const [index, line] of lines.entries()) {
      const pc = own[index] as number;
      code.push({ ...line, pc, length: decodeAt(elf, pc).length });
    }
  }
  const indexOf = new Map(code.map(({ pc }, index) => [pc, index]));
  return { code, steps: times.map((time) => indexOf.get(pcAt(time)) as number), times, length: all.length };
}

async function record(
  target: BundledTarget,
  guest: BundledMachine,
  ram: ScratchFile,
  limitTicks: number,
): Promise<BundledGolden> {
  const { tickInstructions, spinTicks } = target.manifest.settings;
  const { data } = target.component;
  const first = await guest.probe();
  if (first.stop !== 'window') {
    requirePass(target, first.stop && first);
    throw new UserError(`${target.label} never calls sg_window_open()`);
  }
  const window = new RamCopy(ram, target.at.kernel_writable);
  window.take(first);
  const fromWindow = (command: Command): Promise<void> => {
    window.restore();
    return guest.command(command);
  };

  await fromWindow({ mode: 'ticking', budgetTicks: limitTicks });
  const whole = requirePass(target, await guest.run()).time;

  await fromWindow({ mode: 'unarmed' });
  let closed = false;
  const trace = await recordTrace(
    guest.qemu,
    async () => {
      closed = await guest.runTo(target.at.probe_window_close);
    },
    WINDOW_LIMIT,
  );
  if (trace.steps.length > WINDOW_LIMIT) {
    throw new UserError(
      `the window of ${target.label} is longer than ${WINDOW_LIMIT / 1e6} million instructions`,
    );
  }
  if (closed) await guest.run();
  const { length, ...own } = await selectInjected(target, trace);

  const allowance = whole + (spinTicks + 2) * tickInstructions + (data.end - data.start);
  const timing = {
    firstTick: length + tickInstructions,
    budgetTicks: Math.ceil((BUDGET_FACTOR * allowance) / tickInstructions),
  };
  await fromWindow(runOut(timing, 0));
  const golden = {
    ...own,
    ...timing,
    end: requirePass(target, await guest.run()).time,
    data: 0,
    pages: new Map(),
    trapCost: 0,
  };

  // The trap at the target's last instruction shows that the trace and the timer count alike.
  const last = golden.times.findLastIndex(
    (_, at) => componentAt(target, pcOf(golden, at)) === target.component,
  );
  window.restore();
  const { registers, time } = await guest.runFor(timeOf(golden, last));
  if (ram.read(Buffer.alloc(4), registers + frameOffset('eip')).readUInt32LE() !== pcOf(golden, last)) {
    throw guest.astray('does not follow its own trace');
  }
  return {
    ...golden,
    data: await guest.physicalAddress(data.start),
    pages: await guest.pagesNear(data.start),
    trapCost: time - timeOf(golden, last),
  };
}

/** From the cache, if this image has been run before. */
export async function goldenRun(target: BundledTarget): Promise<BundledGolden> {
  const { recipe, manifest } = target;
  const { facts } = await cachedGolden({ recipe, qemu: QEMU_BINARY }, async () => {
    const bootTicks = Math.ceil(RUN_LIMIT / manifest.settings.tickInstructions) + 1;
    const ram = new ScratchFile('memory');
    let guest: BundledMachine | undefined;
    try {
      guest = await BundledMachine.boot(target, { ram, bootTicks });
      return await record(target, guest, ram, bootTicks);
    } finally {
      await guest?.qemu.close();
      ram.close();
    }
  });
  return facts;
}
