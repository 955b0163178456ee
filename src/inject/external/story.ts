/** One experiment on a user's image, told in full or handed to GDB. */
import { gdbPath } from '../../qemu/real-gdb.js';
import { shareStub } from '../../qemu/share-stub.js';
import { translateSingly } from '../../qemu/trace.js';
import { hex } from '../../support/hex.js';
import { sectionAt } from '../../symbols/elf.js';
import { sourceLines } from '../../symbols/lines.js';
import { formatFlips } from '../flips.js';
import type { DebugSession, Fault, Story, Verdict } from '../types.js';
import { checkpointBefore, Experiment } from './experiment.js';
import { type Golden, instructionAt } from './golden-cache.js';
import { launch } from './launcher.js';
import type { Machine } from './machine.js';
import type { ProgramFile } from './program.js';
import type { Sign } from './run.js';
import { failStopAddress } from './strike.js';

async function stopAtFault(
  golden: Golden,
  fault: Fault,
): Promise<{ machine: Machine; experiment: Experiment }> {
  const machine = await launch(golden, checkpointBefore(golden, fault), golden.output);
  try {
    const experiment = new Experiment(machine, golden, fault);
    await experiment.approach();
    return { machine, experiment };
  } catch (error) {
    await machine.close();
    throw error;
  }
}

/** The files of the current address space. */
async function mappedFiles(machine: Machine, golden: Golden): Promise<ProgramFile[]> {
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

export async function explain(golden: Golden, fault: Fault): Promise<Story> {
  const { machine, experiment } = await stopAtFault(golden, fault);
  try {
    const { bytes: _, ...site } = instructionAt(golden, fault.instruction);
    // QEMU's own disassembler knows the processor's mode.
    const listing = await machine.gdb.monitor(`x/1i ${site.pc}`);
    const disassembly =
      /^0x\w+:\s+(?:(?:[\da-f]{2})+ )+ +(\S.*)/m.exec(listing)?.[1]?.replace(/\s+/g, ' ').trim() ?? null;
    const verdict = (await experiment.conclude()) as Verdict;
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

export async function debug(golden: Golden, fault: Fault): Promise<DebugSession> {
  const flips = fault.model === 'fail-stop' ? `pc=${hex(failStopAddress(golden))}` : formatFlips(fault.flips);
  const { machine } = await stopAtFault(golden, fault);
  try {
    const files = await mappedFiles(machine, golden);
    // From here on the person at the debugger decides when it stops.
    machine.stepper.set({ stopAt: -1, reasons: 0, armed: 0, mode: 0, idleNs: 0 });
    machine.stepper.send();
    await translateSingly(machine.qemu, 'off');
    const stub = await shareStub(machine.qemu);
    const architecture = machine.gdb.description.architecture;
    const commands = [
      ...files.map(({ path, offset }, index) => {
        const moved = offset === 0n ? '' : ` -o ${hex(BigInt.asUintN(64, offset))}`;
        return `${index === 0 && !moved ? 'file' : 'add-symbol-file'} ${gdbPath(path)}${moved}`;
      }),
      ...(architecture ? [`set architecture ${architecture}`] : []),
      `target remote ${stub.path}`,
      `sg-fault ${flips}`,
    ];
    return { commands, close: () => stub.close().finally(() => machine.close()) };
  } catch (error) {
    await machine.close();
    throw error;
  }
}
