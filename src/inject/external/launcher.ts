/** Machines that are at a known step of the golden run. */
import type { StepperBuild } from '../../qemu/stepper.js';
import type { AddressSpaces } from './address-spaces.js';
import { boot } from './boot.js';
import { type Checkpoint, ExternalMachine } from './machine.js';
import type { Program } from './program.js';
import { deviceRanges, type MemoryMap } from './warm.js';

export interface Launcher {
  program: Program;
  build: StepperBuild;
  spaces: AddressSpaces;
  /** The disk of checkpoints. Without one, each machine boots. */
  snapshots: string | undefined;
  /** The first of them, at `start`. */
  start?: Checkpoint;
  /** Present where the warm engine can work. */
  warm: MemoryMap | undefined;
}

/** `output` is the golden run's. */
export async function launch(
  { program, build, spaces, snapshots, start, warm }: Launcher,
  checkpoint: Checkpoint | undefined = start,
  output: Buffer = Buffer.alloc(0),
): Promise<ExternalMachine> {
  const machine = await ExternalMachine.open(program, build, snapshots);
  try {
    machine.stepper.setTable(
      'zones',
      spaces.doubted.map(({ code }) => code),
    );
    machine.stepper.setTable('devices', warm ? deviceRanges(warm) : []);
    await (snapshots && checkpoint ? machine.restore(checkpoint, output) : boot(machine, program, spaces));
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
