/** The golden run's trace of the window, narrowed to the target's instructions. */

import { MODE, STOP, type TracedInstruction } from '../../../qemu/plugin/plugin.js';
import { UserError } from '../../../support/errors.js';
import { hex } from '../../../support/hex.js';
import { holds } from '../../../support/spans.js';
import { sectionAt } from '../../../symbols/elf.js';
import { sourceLines } from '../../../symbols/lines.js';
import { decodeUses, type RegisterTrace } from '../../prune/registers.js';
import type { Site } from '../../types.js';
import type { AddressSpaces } from '../machine/address-spaces.js';
import { isReached, MARKER, markerBit } from '../machine/events.js';
import type { ExternalMachine } from '../machine/machine.js';
import { coverageOf, partsOfFirst } from '../target/places.js';
import type { Program, ProgramFile } from '../target/program.js';
import { JudgedRun } from '../verdict/classify.js';
import { FrameLog, type PlacedPage } from './frames.js';

const MAX_INSTRUCTIONS = 50e6;

export interface Instruction extends Site {
  /** Hex. */
  bytes: string;
}

export interface Window extends RegisterTrace {
  /** The distinct instructions, in the order of `uses`. */
  code: Instruction[];
}

/** An instruction of the window that takes no fault. */
export interface LeftOutInstruction {
  pc: bigint;
  file: ProgramFile | undefined;
  reason: 'not-chosen' | 'excluded';
  /** How often it runs. */
  count: number;
}

export interface TracedWindow extends Window {
  leftOut: LeftOutInstruction[];
  /** The instructions from `start` to `end`, the target's or not. */
  windowSteps: number;
}

/** From `step` on, these ambiguous files are mapped. */
type MappedStretch = { step: number; files: ProgramFile[] };

async function record(
  machine: ExternalMachine,
  program: Program,
  spaces: AddressSpaces,
  memory: readonly PlacedPage[],
  limit: number,
): Promise<MappedStretch[]> {
  const { plugin, gdb } = machine;
  const run = new JudgedRun(machine, program, spaces, MODE.trace | MODE.zones);
  plugin.set({ armed: plugin.get('armed') | markerBit(MARKER.end) });
  const stretches: MappedStretch[] = [{ step: 0, files: [] }];
  const frames = new FrameLog(machine, spaces, memory);
  for (;;) {
    await run.advance(limit);
    if (await isReached(plugin, MARKER.end, () => spaces.holds(gdb, program.end?.file))) return stretches;
    if (run.ending || machine.step >= limit) {
      if (!program.end) return stretches;
      throw new UserError(
        `end, ${program.end.text}, is never reached${program.settings.endHit ? ` ${program.settings.endHit} times` : ''} after start: the guest ${run.ending && run.describe(run.ending)} first. Set end to a place that runs before that, or leave it out`,
      );
    }
    if (machine.stoppedFor(STOP.remap)) await frames.note();
    if (!machine.stoppedFor(STOP.zone)) continue;
    const files: ProgramFile[] = [];
    for (const file of spaces.ambiguous) {
      if (holds(file.code, machine.pc) && (await spaces.holds(gdb, file))) files.push(file);
    }
    stretches.push({ step: machine.step, files });
  }
}

function leftOutTest({ files, functions, excluded, settings }: Program) {
  const component = partsOfFirst(files);
  const isChosen = functions && coverageOf(functions);
  const isExcluded = coverageOf(excluded);
  return (file: ProgramFile | undefined, pc: bigint): LeftOutInstruction['reason'] | undefined => {
    if (!(isChosen?.(file, pc) ?? (!settings.component || (file && component.includes(file)))))
      return 'not-chosen';
    return isExcluded(file, pc) ? 'excluded' : undefined;
  };
}

/** The machine is at `start`, and has traced nothing yet. This fills in the `moves` of the `memory`. */
export async function traceWindow(
  machine: ExternalMachine,
  program: Program,
  spaces: AddressSpaces,
  memory: readonly PlacedPage[],
  limit: number,
): Promise<TracedWindow> {
  const stretches = await record(machine, program, spaces, memory, limit);
  const trusted = program.files.filter((file) => !spaces.ambiguous.includes(file));
  const whyLeftOut = leftOutTest(program);
  const leftOut: LeftOutInstruction[] = [];
  const traced = machine.plugin.tracedCode();
  const code: (TracedInstruction & { file: ProgramFile | undefined })[] = [];
  /** For each set of mapped files, from a traced instruction to its index in `code`, or the complement of that in `leftOut`. */
  const tables = new Map<string, number[]>();
  const walk = (visit: (index: number, step: number, afterException: boolean) => void): void => {
    let next = 0;
    let table: number[] = [];
    let files = trusted;
    machine.plugin.forEachStep(machine.step, (id, step, afterException) => {
      while (step === stretches[next]?.step) {
        files = [...(stretches[next++] as MappedStretch).files, ...trusted];
        const key = files.map((file) => program.files.indexOf(file)).join();
        table = tables.get(key) ?? new Array<number>(traced.length);
        tables.set(key, table);
      }
      if (table[id] === undefined) {
        const instruction = traced[id] as TracedInstruction;
        const { pc } = instruction;
        const file = files.find((each) => sectionAt(each, pc));
        const reason = whyLeftOut(file, pc);
        table[id] = reason
          ? ~(leftOut.push({ pc, file, reason, count: 0 }) - 1)
          : code.push({ ...instruction, file }) - 1;
      }
      visit(table[id], step, afterException);
    });
  };

  let count = 0;
  walk((index) => {
    if (index >= 0) count++;
    else (leftOut[~index] as LeftOutInstruction).count++;
  });
  if (count === 0)
    throw new UserError(
      `the window has no instruction of ${program.settings.functions?.join(', ') ?? program.files[0]?.name ?? 'the guest'}${program.settings.exclude ? ' that is not excluded' : ''}. Move start and end so that it runs between them, or change ${program.settings.exclude ? 'exclude' : program.settings.functions ? 'functions' : 'component'}`,
    );
  if (count > MAX_INSTRUCTIONS) {
    throw new UserError(
      `the window has ${count.toLocaleString('en-US')} instructions, and the limit is ${MAX_INSTRUCTIONS.toLocaleString('en-US')}: narrow it with start, end or functions`,
    );
  }
  const [codeIndex, steps] = [new Uint32Array(count), new Uint32Array(count)];
  const excepted: number[] = [];
  count = 0;
  walk((index, step, afterException) => {
    if (index < 0) return;
    if (afterException) excepted.push(count);
    codeIndex[count] = index;
    steps[count++] = step;
  });

  const sites = code.map(
    ({ pc, bytes }): Instruction => ({
      pc: hex(pc),
      bytes: bytes.toString('hex'),
      function: null,
      file: null,
      line: null,
    }),
  );
  for (const file of program.files) {
    const own = code.flatMap((each, index) =>
      each.file === file ? [{ pc: each.pc, site: sites[index] }] : [],
    );
    const lines = await sourceLines(
      file,
      own.map(({ pc }) => pc),
      file.offset,
    );
    own.forEach(({ site }, index) => void Object.assign(site as Instruction, lines[index]));
  }
  const uses = await decodeUses(program.settings.arch, code);
  const afterException = Uint32Array.from(excepted);
  return { code: sites, uses, codeIndex, steps, afterException, leftOut, windowSteps: machine.step };
}
