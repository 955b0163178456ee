/** The golden run of a user's image, as experiments use it. */

import { join } from 'node:path';
import { qemuProgram } from '../../../qemu/architectures.js';
import { buildPlugin } from '../../../qemu/plugin/plugin.js';
import type { StuckBit } from '../../../qemu/plugin/stuck-bit.js';
import { cachedGolden } from '../../golden-cache.js';
import { AddressSpaces } from '../machine/address-spaces.js';
import type { Launcher } from '../machine/launcher.js';
import type { Program } from '../target/program.js';
import { type GoldenFacts, runGolden } from './run.js';
import type { Window } from './window.js';

/** All that an experiment needs. */
export interface ExternalGolden extends Omit<GoldenFacts, 'output' | 'spaces'>, Window, Launcher {
  output: Buffer;
  /** Present where `program` loads the plugin for stuck bits. */
  stuckBit?: StuckBit;
}

export async function loadGolden(program: Program): Promise<ExternalGolden> {
  const { recipe, settings } = program;
  const qemu = qemuProgram(settings.arch);
  const build = await buildPlugin(qemu);
  const { facts, folder } = await cachedGolden({ recipe, qemu, other: build }, (scratch) =>
    runGolden(program, build, join(scratch, 'snapshots.qcow2')),
  );
  return {
    ...facts,
    program,
    build,
    spaces: new AddressSpaces(program, facts.spaces, false),
    snapshots: facts.checkpoints.length > 0 ? join(folder, 'snapshots.qcow2') : undefined,
    start: facts.checkpoints[0],
    output: Buffer.from(facts.output, 'base64'),
  };
}

export function instructionAt(
  { code, codeIndex }: ExternalGolden,
  instruction: number,
): Window['code'][number] {
  const found = code[codeIndex[instruction] ?? -1];
  if (!found) throw new RangeError(`instruction ${instruction} is outside the window of ${codeIndex.length}`);
  return found;
}
