/** The golden run's trace of the window, narrowed to the target's instructions. */
import { MODE, STOP, type TracedInstruction } from '../../../qemu/plugin/plugin.js';
import { UserError } from '../../../support/errors.js';
import { hex } from '../../../support/hex.js';
import { sectionAt } from '../../../symbols/elf.js';
import { sourceLines } from '../../../symbols/lines.js';
import { decodeUses, type RegisterTrace } from '../../prune/registers.js';
import type { Site } from '../../types.js';
import type { AddressSpaces } from '../machine/address-spaces.js';
import { isReached, MARKER, markerBit } from '../machine/events.js';
import type { ExternalMachine } from '../machine/machine.js';
import { type CodeTest, coverageOf } from '../target/places.js';
import type { Program, ProgramFile } from '../target/program.js';
import { JudgedRun } from '../verdict/classify.js';

const MAX_INSTRUCTIONS = 50e6;

export interface Instruction extends Site {
  /** Hex. */
  bytes: string;
}

export interface Window extends RegisterTrace {
  /** The distinct instructions, in the order of `uses`. */
  code: Instruction[];
}

/** From `step` on, these ambiguous files are mapped. */
type MappedStretch = { step: number; files: ProgramFile[] };

async function record(
  machine: ExternalMachine,
  program: Program,
  spaces: AddressSpaces,
  limit: number,
): Promise<MappedStretch[]> {
  const { plugin, gdb } = machine;
  const run = new JudgedRun(machine, program, spaces, MODE.trace | MODE.zones);
  plugin.set({ armed: plugin.get('armed') | markerBit(MARKER.end) });
  const stretches: MappedStretch[] = [{ step: 0, files: [] }];
  for (;;) {
    await run.advance(limit);
    if (await isReached(plugin, MARKER.end, () => spaces.holds(gdb, program.end?.file))) return stretches;
    if (run.ending || machine.step >= limit) {
      if (!program.end) return stretches;
      throw new UserError(
        `end, ${program.end.text}, is never reached${program.settings.endHit ? ` ${program.settings.endHit} times` : ''} after start: the guest ${run.ending && run.describe(run.ending)} first. Set end to a place that runs before that, or leave it out`,
      );
    }
    if (!machine.stoppedFor(STOP.zone)) continue;
    const files: ProgramFile[] = [];
    for (const file of spaces.ambiguous) {
      if (machine.pc >= file.code.first && machine.pc <= file.code.last && (await spaces.holds(gdb, file)))
        files.push(file);
    }
    stretches.push({ step: machine.step, files });
  }
}

function targetTest({ files, functions, excluded, settings }: Program): CodeTest {
  const isChosen: CodeTest = functions
    ? coverageOf(functions)
    : (file) => !settings.component || file === files[0];
  const isExcluded = coverageOf(excluded);
  return (file, pc) => isChosen(file, pc) && !isExcluded(file, pc);
}

/** The machine is at `start`, and has traced nothing yet. */
export async function traceWindow(
  machine: ExternalMachine,
  program: Program,
  spaces: AddressSpaces,
  limit: number,
): Promise<Window> {
  const stretches = await record(machine, program, spaces, limit);
  const trusted = program.files.filter((file) => !spaces.ambiguous.includes(file));
  const isTarget = targetTest(program);
  const traced = machine.plugin.tracedCode();
  const code: (TracedInstruction & { file: ProgramFile | undefined })[] = [];
  /** For each set of mapped files, from a traced instruction to its index in `code`; -1 if it is not the target's. */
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
        table[id] = isTarget(file, pc) ? code.push({ ...instruction, file }) - 1 : -1;
      }
      if (table[id] >= 0) visit(table[id], step, afterException);
    });
  };

  let count = 0;
  walk(() => count++);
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
  return { code: sites, uses, codeIndex, steps, afterException: Uint32Array.from(excepted) };
}
