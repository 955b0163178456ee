/** One experiment on a user's image, told in full or handed to GDB. */
import { shareStub } from '../../qemu/share-stub.js';
import { hex } from '../../support/hex.js';
import { sectionAt } from '../../symbols/elf.js';
import { sourceLines } from '../../symbols/lines.js';
import { actionsOf } from '../apply-fault.js';
import { debugCommands, faultWords } from '../debug-session.js';
import type { DebugSession, Fault, Story } from '../types.js';
import type { Sign } from './classify.js';
import { checkpointBefore, ExternalExperiment } from './experiment.js';
import { codeReader, guestFacts, rawRegisters } from './fault-port.js';
import { type ExternalGolden, instructionAt } from './golden.js';
import { launch } from './launcher.js';
import type { ExternalMachine } from './machine.js';
import type { ProgramFile } from './program.js';

async function stopAtFault(
  golden: ExternalGolden,
  fault: Fault,
): Promise<{ machine: ExternalMachine; experiment: ExternalExperiment }> {
  const machine = await launch(golden, checkpointBefore(golden, fault), golden.output);
  try {
    const experiment = new ExternalExperiment(machine, golden, fault);
    await experiment.approach();
    return { machine, experiment };
  } catch (error) {
    await machine.close();
    throw error;
  }
}

/** The files of the current address space. */
async function mappedFiles(machine: ExternalMachine, golden: ExternalGolden): Promise<ProgramFile[]> {
  const mapped: ProgramFile[] = [];
  for (const file of golden.program.files) {
    const here = machine.exit
      ? !golden.spaces.doubted.includes(file)
      : await golden.spaces.holds(machine.gdb, file);
    if (here) mapped.push(file);
  }
  return mapped;
}

async function describeSign({ pc, text, outcome }: Sign, files: readonly ProgramFile[]): Promise<string> {
  const file = files.find((each) => sectionAt(each, pc));
  const [source] = file ? await sourceLines(file, [pc], file.offset) : [];
  const place = [
    hex(pc),
    source?.function && `in ${source.function}`,
    source?.file && `(${source.file}:${source.line})`,
  ];
  return `the guest ${text}, at ${place.filter(Boolean).join(' ')}: ${outcome}`;
}

export async function explain(golden: ExternalGolden, fault: Fault): Promise<Story> {
  const { machine, experiment } = await stopAtFault(golden, fault);
  try {
    const { bytes: _, ...site } = instructionAt(golden, fault.instruction);
    // QEMU's own disassembler knows the processor's mode.
    const listing = await machine.gdb.monitor(`x/1i ${site.pc}`);
    const disassembly =
      /^0x\w+:\s+(?:(?:[\da-f]{2})+ )+ +(\S.*)/m.exec(listing)?.[1]?.replace(/\s+/g, ' ').trim() ?? null;
    const verdict = await experiment.conclude();
    const files = await mappedFiles(machine, golden);
    const steps = await Promise.all(
      experiment.run.signs.map(async (sign) => ({
        after: sign.step - experiment.step,
        text: await describeSign(sign, files),
      })),
    );
    return {
      verdict,
      site,
      disassembly,
      changes: experiment.changes,
      steps,
      serial: machine.serial().toString(),
    };
  } finally {
    await machine.close();
  }
}

export async function debug(golden: ExternalGolden, fault: Fault): Promise<DebugSession> {
  const guest = guestFacts(golden);
  const actions = actionsOf(fault, guest);
  const { machine } = await stopAtFault(golden, fault);
  try {
    const files = await mappedFiles(machine, golden);
    const words = await faultWords(actions, guest, codeReader(machine, golden));
    // From here on the person at the debugger decides when it stops.
    machine.stepper.set({ stopAt: -1, reasons: 0, armed: 0, mode: 0, idleNs: 0, emptyTlb: 1 });
    machine.stepper.send();
    const stub = await shareStub(machine.qemu);
    const architecture = machine.gdb.description.architecture;
    const commands = debugCommands(
      { symbols: files, architecture, stub: stub.path, rawRegisters: rawRegisters(machine, golden) },
      words,
    );
    return { commands, close: () => stub.close().finally(() => machine.close()) };
  } catch (error) {
    await machine.close();
    throw error;
  }
}
