/** Machines that are at a known step of the golden run. */

import type { PluginBuild } from '../../../qemu/plugin/plugin.js';
import { boundsOf } from '../../../support/spans.js';
import type { Program } from '../target/program.js';
import { type AllowedRange, allowAccesses } from '../verdict/access-map.js';
import type { AddressSpaces } from './address-spaces.js';
import { boot } from './boot.js';
import { type Checkpoint, ExternalMachine } from './machine.js';

export interface Launcher {
  program: Program;
  build: PluginBuild;
  spaces: AddressSpaces;
  /** The disk of checkpoints. Without one, each machine boots. */
  snapshots: string | undefined;
  /** The first of them, at `start`. */
  start?: Checkpoint;
  /** Booting takes long, or depends on the host's timing, so snapshots are used wherever they can be. */
  avoidBoot?: boolean;
  /** The machine will neither load nor save a snapshot, and needs no QMP. */
  bare?: boolean;
  /** For `event: bad-access`. */
  allowed?: AllowedRange[] | undefined;
}

export function booting(launcher: Launcher): Launcher {
  return { ...launcher, snapshots: undefined, bare: true };
}

/** A boot keeps state that a snapshot may lose, and the warm engine needs only one. */
export function forWarmEngine(launcher: Launcher): Launcher {
  return launcher.avoidBoot && launcher.snapshots ? launcher : booting(launcher);
}

/** `output` is the golden run's. */
export async function launch(
  { program, build, spaces, snapshots, start, allowed, bare }: Launcher,
  checkpoint: Checkpoint | undefined = start,
  output: Buffer = Buffer.alloc(0),
): Promise<ExternalMachine> {
  const machine = await ExternalMachine.open(program, build, snapshots, bare);
  try {
    const zones = spaces.ambiguous.filter(({ code }) => code.bytes > 0).map(({ code }) => boundsOf(code));
    machine.plugin.write('zones', zones);
    machine.plugin.set({ zoneCount: zones.length });
    await (snapshots && checkpoint ? machine.restore(checkpoint, output) : boot(machine, program, spaces));
    if (allowed) allowAccesses(machine.plugin, allowed);
    return machine;
  } catch (error) {
    await machine.close();
    throw error;
  }
}

export function withMachine<Result>(
  opening: Promise<ExternalMachine>,
  work: (machine: ExternalMachine) => Promise<Result>,
): Promise<Result> {
  return opening.then((machine) => work(machine).finally(() => machine.close()));
}
