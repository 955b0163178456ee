/** The `detail` of a run that reached a goal: the instructions that its fault hit. */
import { basename } from 'node:path';
import { hex } from '../../../support/hex.js';
import { sectionAt } from '../../../symbols/elf.js';
import { sourceLines } from '../../../symbols/lines.js';
import { codeAddressOf } from '../../faults/apply-fault.js';
import type { Change } from '../../types.js';
import { disassembleAt } from '../machine/disassembly.js';
import type { ExternalMachine } from '../machine/machine.js';
import type { Program } from '../target/program.js';

async function lineOf({ files }: Program, pc: bigint): Promise<string | undefined> {
  const file = files.find((each) => sectionAt(each, pc));
  const [source] = file ? await sourceLines(file, [pc], file.offset) : [];
  return source?.file ? `${basename(source.file)}:${source.line}` : (source?.function ?? undefined);
}

/**
 * A line for the instruction at `pc`, where the fault was injected, and one for each that it changed later.
 * Only the run knows which those are, so each that is not of the first one's source line names its own.
 */
export async function attackListing(
  machine: ExternalMachine,
  program: Program,
  pc: bigint,
  changes: readonly Change[],
): Promise<string> {
  const later = changes.filter((change) => change.later).flatMap((change) => codeAddressOf(change) ?? []);
  const firstLine = await lineOf(program, pc);
  const lines: string[] = [];
  for (const address of [pc, ...later]) {
    const line = await lineOf(program, address);
    const parts = [
      hex(address),
      await disassembleAt(machine, address),
      line !== firstLine && line && `(${line})`,
    ];
    lines.push(parts.filter(Boolean).join('  '));
  }
  return lines.join('\n');
}
