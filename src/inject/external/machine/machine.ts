/** One QEMU running a user's image under the plugin. It knows nothing of faults or verdicts. */

import { constants } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { qemuProgram } from '../../../qemu/architectures.js';
import { withFixedNames } from '../../../qemu/boot-files.js';
import type { Gdb } from '../../../qemu/gdb/client.js';
import { COMMAND, POWER } from '../../../qemu/plugin/constants.js';
import { Plugin, type PluginBuild, type PluginField, STOP } from '../../../qemu/plugin/plugin.js';
import { optionValue, Qemu, QemuExit } from '../../../qemu/process.js';
import { ScratchFile } from '../../../qemu/scratch-file.js';
import {
  createSnapshotDisk,
  loadSnapshot,
  saveSnapshot,
  snapshotDiskArgs,
  snapshotWithoutDisks,
} from '../../../qemu/snapshot.js';
import { InfrastructureError } from '../../../support/errors.js';
import { NO_SHORTCUTS } from '../engine/shortcuts.js';
import type { Program } from '../target/program.js';
import { setUpGuestIo } from './guest-io.js';
import type { GuestIo } from './guest-io-arguments.js';
import { Proofs } from './proofs.js';

/** The ways in which a guest stops for good. */
export type MachineEvent = 'reset' | 'power-off' | 'halt' | 'trap-loop' | 'qemu-abort';

/** A saved machine, and what the guest had printed since `start`. */
export interface Checkpoint {
  step: number;
  serialLength: number;
  pc: bigint;
  /** Whether the modules have checked the instruction at `pc`, as they have at any stop. */
  checked: boolean;
  /** The plugin's state fields. */
  state: Buffer;
}

type CommandFields = Partial<Record<PluginField, number>>;

/** The plugin could not save or restore the machine, which is now of no further use. */
export class CheckpointsUnsupported extends InfrastructureError {}

/** Nothing that the guest can see depends on the host. */
const REPEATABLE_ARGS = [
  '-accel',
  'tcg,tb-size=64',
  '-rtc',
  'base=2020-01-01T00:00:00,clock=vm',
  '-seed',
  '1',
];
const CRASH_SIGNALS = ['SIGABRT', 'SIGSEGV', 'SIGBUS', 'SIGFPE', 'SIGILL', 'SIGTRAP'];

/** The guest's arguments with the files' own paths, for a QEMU that another program starts. */
export function guestArgs({ recipe, settings }: Program): string[] {
  return settings.args.map((word) =>
    word.replace(/\{\{([\w:]+)\}\}/g, (text, role: string) => {
      const path = recipe.files[role]?.path ?? text;
      return word === text ? path : optionValue(path);
    }),
  );
}

/** Undefined if the host or the plugin ended it. */
function exitEvent({ signal, stderr }: QemuExit): MachineEvent | undefined {
  if (signal) return CRASH_SIGNALS.includes(signal) ? 'qemu-abort' : undefined;
  return /terminating on signal|superglue: error:/.test(stderr) ? undefined : 'power-off';
}

export class ExternalMachine {
  /** Set once the guest has ended QEMU itself. */
  exit: QemuExit | undefined;
  /** The instructions that it ran before `start`; 0 if it began from a snapshot. */
  bootSteps = 0;
  /** How much of the transcript is known to be the golden run's. */
  #goldenOutput = 0;
  /** By number, the registers that the plugin showed at this stop and that nothing has written since. */
  shownRegisters: (bigint | undefined)[] = [];
  #unverified: Promise<void>[] = [];
  /** The next `resume` fails unless the changes that are listed here are found in the guest. */
  readonly proofs: Proofs;

  private constructor(
    readonly qemu: Qemu,
    readonly plugin: Plugin,
    readonly disk: ScratchFile,
    readonly guestIo: GuestIo,
  ) {
    this.proofs = new Proofs(plugin);
  }

  /** `snapshots` is a disk of checkpoints to start from. Without it, the machine is about to boot. A `bare` one has no QMP and can save no snapshot, which makes its stops quicker. */
  static async open(
    program: Program,
    build: PluginBuild,
    snapshots?: string,
    bare = false,
  ): Promise<ExternalMachine> {
    const { arch, idleSeconds } = program.settings;
    const disk = snapshots || bare ? new ScratchFile() : await createSnapshotDisk();
    const plugin = new Plugin();
    plugin.set({ idleNs: Math.round(idleSeconds * 1e9), checked: -1 });
    try {
      const guestIo = await setUpGuestIo(plugin, program);
      plugin.send();
      if (snapshots) await copyFile(snapshots, disk.path, constants.COPYFILE_FICLONE);
      const [option = '', drive] = snapshotDiskArgs(disk.path);
      const guest = withFixedNames(guestIo.args, guestIo.files);
      const args = [...(bare ? [] : [option, `${drive},snapshot=off`]), ...REPEATABLE_ARGS, ...guest.args];
      args.push(...plugin.args(build, guestIo.pluginArguments));
      const qemu = await Qemu.start({
        binary: qemuProgram(arch),
        args,
        files: guest.files,
        // The plugin takes what is written there.
        serialFile: '/dev/null',
        withoutQmp: bare,
      });
      return new ExternalMachine(qemu, plugin, disk, guestIo);
    } catch (error) {
      plugin.close();
      disk.close();
      throw error;
    }
  }

  get gdb(): Gdb {
    return this.qemu.gdb;
  }

  /** Instructions executed since `start`. */
  get step(): number {
    return Number(this.plugin.get('steps'));
  }

  get pc(): bigint {
    return this.plugin.get('pc');
  }

  get checked(): boolean {
    return this.plugin.get('checked') === this.plugin.get('steps');
  }

  stoppedFor(reason: number): boolean {
    return (Number(this.plugin.get('reasons')) & reason) !== 0;
  }

  /** The serial output from this offset on. */
  serial(from = 0): Buffer {
    const { serial } = this.plugin;
    return serial.read(Buffer.alloc(serial.size - from), from);
  }

  /** Sets the count and the output so far, for a guest that is where they say. */
  rebase(step: number, serial: Buffer): void {
    this.plugin.serial.clear();
    this.plugin.serial.write(serial, 0);
    this.#goldenOutput = serial.length;
    this.plugin.set({
      steps: step,
      checked: -1,
      zone: 0,
    });
  }

  /** What must be kept beside a snapshot of this moment. */
  checkpoint(): Checkpoint {
    const { step, pc, checked, plugin } = this;
    return { step, pc, checked, serialLength: plugin.serial.size, state: plugin.saveState() };
  }

  /** Does the runner's part of going back to a checkpoint. `output` is the golden run's. */
  adopt({ step, pc, checked, serialLength, state }: Checkpoint, output: Buffer): void {
    const { plugin } = this;
    const kept = Math.min(this.#goldenOutput, serialLength);
    if (plugin.get('outputLength') > serialLength) plugin.serial.clear(kept);
    plugin.serial.write(output.subarray(kept, serialLength), kept);
    this.#goldenOutput = serialLength;
    this.shownRegisters = [];
    this.proofs.forget();
    plugin.loadState(state);
    plugin.set({
      steps: step,
      pc,
      checked: checked ? step : -1,
      zone: 0,
      reasons: 0,
      flashFaultCount: 0,
      ...NO_SHORTCUTS,
    });
  }

  /** Saves this moment in the disk of checkpoints. */
  async saveSnapshot(): Promise<void> {
    const name = `at${this.step}`;
    await this.command(COMMAND.beforeSnapshot);
    return this.guestIo.disks.length > 0
      ? snapshotWithoutDisks(this.qemu, 'save', name)
      : saveSnapshot(this.qemu, name);
  }

  /** The byte at this physical address is in flash, so resets leave it alone until the machine is next restored. */
  keepThroughReset(physical: bigint): void {
    const count = Number(this.plugin.get('flashFaultCount'));
    this.plugin.writeElement('flashFaults', count, physical);
    this.plugin.set({ flashFaultCount: count + 1 });
  }

  /** Carries out the reset that the guest has asked for. Its memory and the count of instructions stay. */
  async reboot(): Promise<void> {
    await this.command(COMMAND.reset);
    this.plugin.set({ checked: -1 });
  }

  /** Loads the checkpoint's snapshot. */
  async restore(checkpoint: Checkpoint, output: Buffer): Promise<void> {
    const name = `at${checkpoint.step}`;
    await (this.guestIo.disks.length > 0
      ? snapshotWithoutDisks(this.qemu, 'load', name)
      : loadSnapshot(this.qemu, name));
    this.adopt(checkpoint, output);
    await this.command(COMMAND.afterSnapshot);
  }

  /** Has plugin/core/commands.c do something while the guest is stopped. */
  async command(command: number, fields: CommandFields = {}): Promise<void> {
    // One that was only started has yet to read its fields.
    for (const check of this.#unverified.splice(0)) await check;
    await this.startCommand(command, fields);
    this.#receive();
  }

  /** As `command`, for one that gives no result. Requests may follow at once, and the next stop tells of a failure. */
  async startCommand(command: number, fields: CommandFields): Promise<void> {
    this.shownRegisters = [];
    this.plugin.set({ command, ...fields });
    this.plugin.send();
    const said = (await this.gdb.monitor('qom-set /machine superglue on')).trim();
    if (said) throw new InfrastructureError(`QEMU did not pass a command to the plugin: ${said}`);
  }

  /** Makes the next `resume` fail if the check does. Not waiting for it saves a round trip. */
  verifyByNextStop(check: Promise<void>): void {
    check.catch(() => {});
    this.#unverified.push(check);
  }

  /** Runs until the plugin stops the guest, at step `stopAt` at the latest, or until it stops for good. */
  async resume(stopAt: number): Promise<MachineEvent | undefined> {
    this.plugin.set({ stopAt, reasons: 0, hits: 0, power: 0 });
    this.plugin.send();
    const checks = this.#unverified.splice(0);
    this.shownRegisters = [];
    try {
      await this.gdb.continue();
    } catch (error) {
      // A machine that was restored only in part may have ended QEMU, which is not the guest's doing.
      if (error instanceof QemuExit && this.checkpointError)
        throw new CheckpointsUnsupported(this.checkpointError);
      await Promise.all(checks);
      const event = error instanceof QemuExit && exitEvent(error);
      if (!event) throw error;
      this.exit = error;
      this.plugin.receive();
      await this.proofs.check(event === 'qemu-abort');
      return event;
    }
    this.#receive();
    for (const check of checks) await check;
    await this.proofs.check();
    this.shownRegisters = this.plugin.elements('coreRegisters', Number(this.plugin.get('coreRegisterCount')));
    if (this.stoppedFor(STOP.event) && this.plugin.get('faultCount') > 0n) await this.#awaitLateReset();
    return this.#event();
  }

  /**
   * An exception that stops the guest can go on to a triple fault. QEMU may report the stop first, and would then
   * apply the reset to the next experiment. It does so between two requests at the latest, so two are made.
   */
  async #awaitLateReset(): Promise<void> {
    if (this.plugin.get('power')) return;
    await this.gdb.readRegisters();
    await this.gdb.readRegisters();
    this.#receive();
  }

  /** What QEMU said as it aborted, or would have. */
  get lastWords(): string {
    return this.stoppedFor(STOP.lockup) ? this.plugin.value('lastWords') : (this.exit?.stderr ?? '');
  }

  /** Why the plugin could not save or restore the machine; empty if it always could. */
  get checkpointError(): string {
    return this.plugin.value('checkpointError');
  }

  #receive(): void {
    this.plugin.receive();
    if (this.plugin.get('checkpointFailed')) throw new CheckpointsUnsupported(this.checkpointError);
  }

  #event(): MachineEvent | undefined {
    if (this.stoppedFor(STOP.lockup)) return 'qemu-abort';
    if (this.stoppedFor(STOP.trapLoop)) return 'trap-loop';
    const power = Number(this.plugin.get('power'));
    if (power === POWER.host) throw new InfrastructureError('the host shut QEMU down');
    if (power) return power === POWER.reset ? 'reset' : 'power-off';
    if (this.stoppedFor(STOP.idle)) return 'halt';
    if (!this.stoppedFor(~STOP.power))
      throw new InfrastructureError('QEMU stopped the guest for a reason of its own');
    return undefined;
  }

  async close(): Promise<void> {
    await this.qemu.close();
    this.plugin.close();
    this.disk.close();
  }
}
