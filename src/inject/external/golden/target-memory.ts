/** The data, flash and stacks of a user's image. */

import { qemuProgram } from '../../../qemu/architectures.js';
import { MODE } from '../../../qemu/plugin/plugin.js';
import { recordStackMoves } from '../../../qemu/plugin/stack-moves.js';
import { type Span, without } from '../../../support/spans.js';
import { cachedGolden } from '../../golden-cache.js';
import { type MemoryTrace, sectionSpans, type TargetMemory, writableData } from '../../space/regions.js';
import { findStacks } from '../../space/stacks.js';
import { type Launcher, launch, withMachine } from '../machine/launcher.js';
import { partsOfFirst } from '../target/places.js';
import type { Program } from '../target/program.js';
import { DEFAULT_LIMIT } from '../target/settings.js';
import { deviceRanges } from '../verdict/access-map.js';
import { JudgedRun } from '../verdict/classify.js';

export function withQemuArgs(program: Program, args: readonly string[]): Program {
  return { ...program, settings: { ...program.settings, args: [...program.settings.args, ...args] } };
}

/** It boots the guest once more, since the frames that are live at `start` were made on the way there. */
async function traceMemory(launcher: Launcher): Promise<MemoryTrace> {
  const { program, spaces } = launcher;
  const { arch, budget = DEFAULT_LIMIT } = program.settings;
  let devices: Span[] = [];
  const trace = await recordStackMoves(arch, (args, booted) =>
    withMachine(
      launch({ ...launcher, program: withQemuArgs(program, args), snapshots: undefined }),
      async (machine) => {
        devices = deviceRanges(await machine.gdb.monitor('info mtree -f'));
        booted();
        await new JudgedRun(machine, program, spaces, MODE.singly).finish(budget);
      },
    ),
  );
  return { stacks: findStacks(trace, program.files), reads: trace.reads && without(trace.reads, devices) };
}

export function memoryOf(launcher: Launcher): TargetMemory {
  const { recipe, settings, files } = launcher.program;
  const inputs = { recipe, qemu: qemuProgram(settings.arch), other: ['stacks', launcher.build] };
  const data = writableData(files[0]);
  return {
    elves: files,
    data,
    flash: without(
      partsOfFirst(files).flatMap((file) => sectionSpans(file, () => true)),
      data,
    ),
    trace: async () => (await cachedGolden(inputs, () => traceMemory(launcher))).facts,
  };
}
