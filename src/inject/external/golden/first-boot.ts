/** The first boot of a user's image: what it has at `start`, and how to get there again. */

import { copyFile } from 'node:fs/promises';
import { ARCHITECTURES } from '../../../qemu/architectures.js';
import type { PluginBuild } from '../../../qemu/plugin/plugin.js';
import { QemuExit } from '../../../qemu/process.js';
import { QemuStall } from '../../../qemu/watchdog.js';
import { InfrastructureError, UserError } from '../../../support/errors.js';
import { AddressSpaces, sharedFiles } from '../machine/address-spaces.js';
import { StartNotReached } from '../machine/boot.js';
import { type Launcher, launch, withMachine } from '../machine/launcher.js';
import type { ExternalMachine } from '../machine/machine.js';
import { startError } from '../messages/error-hints.js';
import type { Program } from '../target/program.js';
import { probeMemory, probeRegisters, type TargetPage, type TargetRegister } from './fault-space.js';

/** A boot of more instructions than this takes longer than loading a snapshot does. */
const LONG_BOOT = 100e6;

export interface FirstBoot {
  launcher: Launcher;
  /** The instructions from power-on to `start`. */
  bootSteps: number;
  registers: TargetRegister[];
  memory: TargetPage[];
}

async function checkProcessor({ gdb }: ExternalMachine, { settings }: Program): Promise<void> {
  const { ownInstructionSet, instructionSet, bits, bootsAs } = ARCHITECTURES[settings.arch];
  if (ownInstructionSet && (await instructionSet(gdb)) !== ownInstructionSet) {
    throw new UserError(
      `arch is ${settings.arch}, but the guest is not in ${bits}-bit mode at start: use arch: ${bootsAs}, or a later start`,
    );
  }
}

/** Whether the host caused it, as by a full disk. Such a failure must not be cached as a fact about the board. */
function isHostFailure(error: InfrastructureError): boolean {
  const wasKilled = error instanceof QemuExit && error.signal === 'SIGKILL';
  return wasKilled || error instanceof QemuStall || /No space left|quota exceeded/i.test(error.message);
}

/** Some boards cannot be saved or loaded. */
async function canSnapshot(
  machine: ExternalMachine,
  launcher: Launcher,
  snapshots: string,
): Promise<boolean> {
  try {
    await machine.saveSnapshot();
    await copyFile(machine.disk.path, snapshots);
    await (await launch({ ...launcher, snapshots })).close();
    return true;
  } catch (error) {
    if (error instanceof InfrastructureError && !isHostFailure(error)) return false;
    throw error;
  }
}

function inspect(cold: Launcher, snapshots: string): Promise<FirstBoot> {
  const { program, spaces } = cold;
  const opening = launch(cold).catch((error: unknown) => {
    throw error instanceof QemuExit && !isHostFailure(error) ? startError(error) : error;
  });
  return withMachine(opening, async (machine) => {
    const { gdb } = machine;
    await checkProcessor(machine, program);
    await spaces.noteStart(gdb);
    const avoidBoot = 'cdrom' in program.recipe.files || machine.bootSteps > LONG_BOOT;
    const saved = { ...cold, snapshots, start: machine.checkpoint(), avoidBoot };
    return {
      launcher: (await canSnapshot(machine, saved, snapshots)) ? saved : cold,
      bootSteps: machine.bootSteps,
      registers: await probeRegisters(gdb, program),
      memory: await probeMemory(gdb, cold, (await spaces.current(gdb)) !== undefined),
    };
  });
}

/** Writes the disk of checkpoints to `snapshots`, if the machine can have one. */
export async function firstBoot(program: Program, build: PluginBuild, snapshots: string): Promise<FirstBoot> {
  const withAmbiguous = (ambiguous: number[]): Promise<FirstBoot> => {
    const spaces = new AddressSpaces(program, { ambiguous, holds: {} }, true);
    return inspect({ program, build, spaces, snapshots: undefined }, snapshots);
  };
  if (program.settings.addressSpace === 'any') return withAmbiguous([]);
  const shared = sharedFiles(program);
  if (shared.length > 0) return withAmbiguous(shared);
  // A lone symbols file may be one component of many or, if nothing matches it, a kernel that patches itself.
  return withAmbiguous(program.files.flatMap(({ booted }, index) => (booted ? [] : [index]))).catch(
    (error: unknown) => {
      if (error instanceof StartNotReached && error.elsewhere) return withAmbiguous([]);
      throw error;
    },
  );
}
