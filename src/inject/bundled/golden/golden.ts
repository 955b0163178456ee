import type { SourceLine } from '../../../symbols/lines.js';
import type { Command } from '../machine/probe.js';

/** The fault-free run. Times count guest instructions, of every component, from the opening of the window. */
export interface BundledGolden {
  /** The target's distinct instructions. */
  code: (SourceLine & { pc: number; length: number })[];
  /** For each instruction that the target executes in the window: its index in `code`, and its time. */
  steps: Uint32Array;
  times: Uint32Array;
  /** It comes after the window, at the same time whatever the fault, so that equal states have equal futures. */
  firstTick: number;
  budgetTicks: number;
  /** When the workload passes. */
  end: number;
  /** The physical address of the target's data. */
  data: number;
  /** The physical address of each page of the target's code, data and stacks. */
  pages: Map<number, number>;
  /** What the probe's clock shows at a timer's stop, beyond the instructions that were asked for. */
  trapCost: number;
}

export const PAGE_BYTES = 4096;

/** An address that is not the target's is taken to be the kernel's, which is physical. */
export function physicalOf({ pages }: BundledGolden, address: number): number {
  const offset = address % PAGE_BYTES;
  return (pages.get(address - offset) ?? address - offset) + offset;
}

export function codeOf(golden: BundledGolden, instruction: number): BundledGolden['code'][number] {
  const entry = golden.code[golden.steps[instruction] ?? -1];
  if (!entry) throw new RangeError(`no instruction ${instruction}: the window has ${golden.steps.length}`);
  return entry;
}

export function pcOf(golden: BundledGolden, instruction: number): number {
  return codeOf(golden, instruction).pc;
}

export function timeOf(golden: BundledGolden, instruction: number): number {
  return golden.times[instruction] as number;
}

/** Runs from a stop at `time` to the verdict. */
export function runOut(
  { firstTick, budgetTicks }: Pick<BundledGolden, 'firstTick' | 'budgetTicks'>,
  time: number,
): Command {
  return { mode: 'ticking', count: Math.max(1, firstTick - time), budgetTicks };
}
