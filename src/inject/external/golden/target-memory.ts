/** The data, flash and stacks of a user's image. */

import { qemuProgram } from '../../../qemu/architectures.js';
import { MODE } from '../../../qemu/plugin/plugin.js';
import { recordStackMoves } from '../../../qemu/plugin/stack-moves.js';
import { cachedGolden } from '../../golden-cache.js';
import { sectionSpans, type TargetMemory } from '../../space/regions.js';
import { findStacks, type Stack } from '../../space/stacks.js';
import { type Launcher, launch, withMachine } from '../machine/launcher.js';
import type { Program } from '../target/program.js';
import { DEFAULT_LIMIT } from '../target/settings.js';
import { JudgedRun } from '../verdict/classify.js';

export function withQemuArgs(program: Program, args: readonly string[]): Program {
  return { ...program, settings: { ...program.settings, args: [...program.settings.args, ...args] } };
}

/** It boots the guest once more, since the frames that are live at `start` were made on the way there. */
async function traceStacks(launcher: Launcher): Promise<Stack[]> {
  const { program, spaces } = launcher;
  const { arch, budget = DEFAULT_LIMIT } = program.settings;
  const moves = await recordStackMoves(arch, (args, booted) =>
    withMachine(
      launch({ ...launcher, program: withQemuArgs(program, args), snapshots: undefined }),
      async (machine) => {
        booted();
        await new JudgedRun(machine, program, spaces, MODE.singly).finish(budget);
      },
    ),
  );
  return findStacks(moves, program.files);
}

export function memoryOf(launcher: Launcher): TargetMemory {
  const { recipe, settings, files } = launcher.program;
  const inputs = { recipe, qemu: qemuProgram(settings.arch), other: ['stacks', launcher.build] };
  return {
    elves: files,
    data: sectionSpans(files[0], ({ writable, executable }) => writable && !executable),
    flash: sectionSpans(files[0], ({ writable, executable }) => executable || !writable),
    stacks: async () => (await cachedGolden(inputs, () => traceStacks(launcher))).facts,
  };
}
