import { REGION_BYTES } from '../../../image/layout.js';
import { qemuProgram } from '../../../qemu/architectures.js';
import type { Gdb } from '../../../qemu/gdb/client.js';
import { Qemu } from '../../../qemu/process.js';
import type { ScratchFile } from '../../../qemu/scratch-file.js';
import {
  createSnapshotDisk,
  loadSnapshot,
  revive,
  saveSnapshot,
  snapshotDiskArgs,
} from '../../../qemu/snapshot.js';
import { InfrastructureError } from '../../../support/errors.js';
import { hex } from '../../../support/hex.js';
import { ControlFailure } from '../../control.js';
import { physicalAddress } from '../../faults/stub-access.js';
import type { BundledTarget } from '../target/target.js';
import { type Command, encodeCommand, PROBE_BYTES, Probe } from './probe.js';
import { unlessRunaway } from './runaway-kernel.js';

export const QEMU_BINARY: string = qemuProgram('i386');
const SNAPSHOT = 'window';
/** Every run has a budget of guest instructions that takes far less. Passing this is an error, never a hang. */
const RUN_LIMIT_SECONDS = 300;

/** No device here has a timer of its own, so a stop has nothing to move the clock to. */
export const MACHINE_ARGS: readonly string[] = [
  '-machine',
  'microvm,acpi=off,pit=off,pic=off,rtc=off,ioapic2=off',
  '-cpu',
  'qemu32,+nx',
];

export function machineArgs({ kernel, manifest }: BundledTarget): string[] {
  return [
    MACHINE_ARGS,
    ['-m', String(manifest.settings.memory), '-kernel', kernel.path],
    // A small code buffer is reused instead of growing.
    ['-accel', 'tcg,tb-size=4', '-icount', 'shift=0,sleep=off'],
  ].flat();
}

export interface BootOptions {
  /** Whether `rewind` will be needed. */
  snapshot?: boolean;
  /** Backs the guest's RAM, for the runner to read and write directly. */
  ram?: ScratchFile;
  /** Bounds the boot, for an image not yet known to reach its window. */
  bootTicks?: number;
  /** More arguments for QEMU. */
  args?: readonly string[];
}

/** The bundled system in one QEMU, run from one of its probe's stops to the next. */
export class BundledMachine {
  readonly qemu: Qemu;
  readonly gdb: Gdb;
  readonly #target: BundledTarget;
  readonly #ram: ScratchFile | undefined;
  #down = false;
  /** Under system scope: twice the instructions that the latest command allows, if it has a budget. */
  #runawayLimit: number | undefined;

  private constructor(qemu: Qemu, target: BundledTarget, ram: ScratchFile | undefined) {
    this.qemu = qemu;
    this.gdb = qemu.gdb;
    this.#target = target;
    this.#ram = ram;
  }

  /** Boots to the first stop, which in a sound image is the opening of the window. */
  static async boot(
    target: BundledTarget,
    { snapshot, ram, bootTicks, args: more = [] }: BootOptions = {},
  ): Promise<BundledMachine> {
    const args = [...machineArgs(target), ...more, ...(target.stuckBit?.args ?? [])];
    if (ram) {
      const size = `${target.manifest.settings.memory}M`;
      args.push('-object', `memory-backend-file,id=ram,size=${size},share=on,mem-path=${ram.path}`);
      args.push('-machine', 'memory-backend=ram');
    }
    const disk = snapshot ? await createSnapshotDisk() : undefined;
    if (disk) args.push(...snapshotDiskArgs(disk.path));
    const qemu = await Qemu.start({
      binary: QEMU_BINARY,
      args,
      withoutQmp: !snapshot && !target.injectsKernel,
      runLimitSeconds: RUN_LIMIT_SECONDS,
    }).finally(() => disk?.close());
    const guest = new BundledMachine(qemu, target, ram);
    await qemu.closeOnFailure(async () => {
      if (bootTicks) {
        await guest.runTo(target.at.kernel_main);
        await guest.command({ mode: 'ticking', budgetTicks: bootTicks, attached: false });
      }
      await Promise.all([guest.gdb.addWatchpoint(target.at.probe_doorbell, 4), guest.run()]);
      if (target.injectsKernel) await guest.gdb.writeMemory(target.injectsKernel, Buffer.of(1));
      if (snapshot) await saveSnapshot(qemu, SNAPSHOT);
    });
    return guest;
  }

  /** Says what to do on resuming from a stop of the probe. */
  async command(command: Command): Promise<void> {
    const { probe } = this.#target.at;
    const { count = 0, budgetTicks } = command;
    const { injectsKernel, manifest } = this.#target;
    this.#runawayLimit =
      injectsKernel && budgetTicks
        ? 2 * (count + budgetTicks * manifest.settings.tickInstructions)
        : undefined;
    if (this.#ram) this.#ram.write(encodeCommand(command), probe);
    else await this.gdb.writeMemory(probe, encodeCommand(command));
  }

  async probe(): Promise<Probe> {
    const { probe } = this.#target.at;
    return new Probe(
      this.#ram?.read(Buffer.allocUnsafe(PROBE_BYTES), probe) ??
        (await this.gdb.readMemory(probe, PROBE_BYTES)),
    );
  }

  /** Runs to the probe's next stop. Undefined if the machine reset or powered off instead. */
  async run(): Promise<Probe | undefined> {
    const running = this.gdb.continue();
    const stop = await (this.#runawayLimit ? unlessRunaway(this.qemu, this.#runawayLimit, running) : running);
    const { reason } = await running;
    this.#down = reason === 'shutdown';
    if (stop === 'runaway') return Probe.overBudget();
    if (this.#down) return undefined;
    if (reason !== 'watchpoint') throw this.astray(`stopped for no known reason (${reason})`);
    return this.probe();
  }

  /** Runs to a breakpoint. Returns whether that was what stopped it. */
  async runTo(address: number): Promise<boolean> {
    const [, { reason }] = await Promise.all([this.gdb.addBreakpoint(address), this.gdb.continue()]);
    await this.gdb.removeBreakpoint(address);
    return reason === 'trap';
  }

  /** Runs exactly `count` instructions on from a stop, and stops there by the guest's own timer. */
  async runFor(count: number): Promise<Probe> {
    const [, probe] = await Promise.all([this.command({ mode: 'to-trap', count }), this.run()]);
    if (probe?.stop !== 'trap') throw this.astray(`did not trap after ${count} instructions`);
    return probe;
  }

  /** Back to the first stop, with every device, by `loadvm`. */
  async rewind(): Promise<void> {
    if (this.#down) await revive(this.qemu);
    await loadSnapshot(this.qemu, SNAPSHOT);
  }

  leftGoldenRun(instruction: number): ControlFailure {
    return new ControlFailure(`${this.#target.label} left its golden run before instruction ${instruction}`);
  }

  /** Of an address in the component that the guest is stopped in. */
  async physicalAddress(address: number): Promise<number> {
    const physical = await physicalAddress(this.gdb, BigInt(address));
    if (physical === undefined) throw this.astray(`has no memory at ${hex(address)}`);
    return Number(physical);
  }

  /** The physical address of each page in the region of the component that holds this address. */
  async pagesNear(address: number): Promise<Map<number, number>> {
    const regionOf = (at: number): number => Math.floor(at / REGION_BYTES);
    const entries = [
      ...(await this.gdb.monitor('info tlb')).matchAll(/^([\da-f]{16}): [\da-f]{8}([\da-f]{8})/gm),
    ];
    const pages = entries.map(
      ([, page, physical]) => [Number(`0x${page}`), Number(`0x${physical}`)] as const,
    );
    return new Map(pages.filter(([page]) => regionOf(page) === regionOf(address)));
  }

  astray(how: string): InfrastructureError {
    return new InfrastructureError(`${this.#target.label} ${how}`);
  }
}
