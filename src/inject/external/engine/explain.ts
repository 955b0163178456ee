/** One experiment on a user's image, told in full or handed to GDB. */
import { shareStub } from '../../../qemu/gdb/share-stub.js';
import { hex } from '../../../support/hex.js';
import { sectionAt } from '../../../symbols/elf.js';
import { sourceLines } from '../../../symbols/lines.js';
import { debugCommands, faultWords } from '../../debug-session.js';
import { actionsOf } from '../../faults/apply-fault.js';
import type { DebugSession, Fault, ReplayTrace } from '../../types.js';
import { type ExternalGolden, instructionAt } from '../golden/golden.js';
import { disassembleAt } from '../machine/disassembly.js';
import { launch } from '../machine/launcher.js';
import type { ExternalMachine } from '../machine/machine.js';
import { describeFault } from '../messages/event-texts.js';
import { firstOutputDifference } from '../target/output-lines.js';
import type { ProgramFile } from '../target/program.js';
import { isException } from '../verdict/event.js';
import { checkpointBefore, ExternalExperiment } from './experiment.js';
import { codeReader, guestFacts, rawRegisters } from './fault-port.js';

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
      ? !golden.spaces.ambiguous.includes(file)
      : await golden.spaces.holds(machine.gdb, file);
    if (here) mapped.push(file);
  }
  return mapped;
}

/** `0x400010 in sum (pong.c:8) of pong.elf`. The ELF file is named where others may share its addresses. */
async function describePlace(
  pc: bigint,
  files: readonly ProgramFile[],
  { spaces }: ExternalGolden,
): Promise<string> {
  const file = files.find((each) => sectionAt(each, pc));
  const [source] = file ? await sourceLines(file, [pc], file.offset) : [];
  const place = [
    hex(pc),
    source?.function && `in ${source.function}`,
    source?.file && `(${source.file}:${source.line})`,
    file && spaces.ambiguous.includes(file) && `of ${file.name}`,
    !file && spaces.ambiguous.length > 0 && 'outside the ELF files that are mapped here',
  ];
  return place.filter(Boolean).join(' ');
}

/** What happened after the fault, in order. The run has ended. */
async function replaySteps(
  machine: ExternalMachine,
  golden: ExternalGolden,
  { run, step }: ExternalExperiment,
): Promise<ReplayTrace['steps']> {
  const files = await mappedFiles(machine, golden);
  const steps: { after: number; text: string }[] = [];
  for (const event of run.events) {
    const { pc, act, outcome, step: when } = event;
    // The place at which a text is printed is the console's driver, which tells nothing.
    const isPrinted = act.kind === 'other-output' || (act.kind === 'rule' && act.rule.serial);
    const place = isPrinted ? '' : `, at ${await describePlace(pc, files, golden)}`;
    steps.push({ after: when - step, text: `the guest ${run.describe(event)}${place}: ${outcome}` });
  }
  // A kernel reports an exception long after the instruction that caused it.
  const { plugin } = machine;
  const [pc, after] = [plugin.get('faultPc'), Number(plugin.get('faultStep')) - step];
  const isTold = run.events.some((event) => event.pc === pc && isException(event.act));
  if (run.ending?.outcome !== 'ok' && plugin.get('faultCount') > 0n && after >= 0 && !isTold) {
    const what = describeFault(golden.program.settings.arch, plugin.get('faultNumber'));
    steps.unshift({ after, text: `the guest last ${what}, at ${await describePlace(pc, files, golden)}` });
  }
  return steps.sort((a, b) => a.after - b.after);
}

export async function explain(golden: ExternalGolden, fault: Fault): Promise<ReplayTrace> {
  const { machine, experiment } = await stopAtFault(golden, fault);
  try {
    const { bytes: _, ...site } = instructionAt(golden, fault.instruction);
    const disassembly = await disassembleAt(machine, BigInt(site.pc));
    const verdict = await experiment.conclude();
    const steps = await replaySteps(machine, golden, experiment);
    return {
      verdict,
      site,
      disassembly,
      changes: experiment.changes,
      steps,
      serial: machine.serial().toString(),
      outputDifference: firstOutputDifference(
        machine.serial(),
        golden.output,
        golden.program.settings.verdicts,
      ),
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
    machine.plugin.set({ stopAt: -1, reasons: 0, armed: 0, mode: 0, idleNs: 0, emptyTlb: 1 });
    machine.plugin.send();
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
