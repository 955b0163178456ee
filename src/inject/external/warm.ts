/**
 * Undoing a run without `loadvm`. While a guest runs only plain instructions, with paging and interrupts off,
 * it changes nothing but general registers and RAM and cannot see a device or the clock. The stepper watches
 * for anything else, and lists the memory written.
 */
import { ScratchFile } from '../../qemu/scratch-file.js';
import { type AddressRange, LINE_BYTES, MAX_ENTRIES } from '../../qemu/stepper.js';
import type { ExternalMachine } from './machine.js';

/** The eight general registers, eip and eflags come first in the stub's layout. */
const PLAIN_REGISTER_BYTES = 40;
const [PAGING, TRAP_OR_INTERRUPTS_OR_V86] = [1n << 31n, 0x20300n];
const MAX_RAM_BYTES = 256 << 20;

export interface MemoryMap {
  ramBytes: number;
  /** Hex. Whatever is neither this RAM, nor ROM, nor a hole. */
  devices: { first: string; last: string }[];
}

/** Undefined unless the i386 guest, which is at `start`, is in a state that this can work from. */
export async function plainMemoryMap({ gdb, qemu }: ExternalMachine): Promise<MemoryMap | undefined> {
  const [cr0, eflags] = await Promise.all([gdb.readRegister('cr0'), gdb.readRegister('eflags')]);
  const state = await gdb.monitor('info registers');
  const ramBytes =
    (await qemu.qmp.execute<Record<string, number>>('query-memory-size-summary'))['base-memory'] ?? Infinity;
  const plain = !(cr0 & PAGING) && !(eflags & TRAP_OR_INTERRUPTS_OR_V86) && /A20=1[\s\S]*CS32/.test(state);
  const view = (await gdb.monitor('info mtree -f'))
    .split('FlatView')
    .find((each) => each.includes('AS "cpu-memory-0"'));
  const regions = [...(view ?? '').matchAll(/([\da-f]{16})-([\da-f]{16}) \(prio -?\d+, ([^)]+)\)/g)];
  const devices = regions
    .map(([, first, last, kind]) => ({ first: `0x${first}`, last: `0x${last}`, kind }))
    .filter(({ last, kind }) => kind !== 'rom' && !(kind === 'ram' && Number(last) < ramBytes))
    .map(({ first, last }) => ({ first, last }));
  const known = regions.length > 0 && devices.length <= MAX_ENTRIES && ramBytes <= MAX_RAM_BYTES;
  return plain && known ? { ramBytes, devices } : undefined;
}

export function deviceRanges({ devices }: MemoryMap): AddressRange[] {
  return devices.map(({ first, last }) => ({ first: BigInt(first), last: BigInt(last) }));
}

export class WarmState {
  private constructor(
    private readonly registers: Buffer,
    private readonly ram: ScratchFile,
    private readonly ramBytes: number,
  ) {}

  /** The machine is at `start`. */
  static async capture({ gdb, qemu }: ExternalMachine, { ramBytes }: MemoryMap): Promise<WarmState> {
    const registers = (await gdb.readRegisters()).subarray(0, PLAIN_REGISTER_BYTES);
    const state = new WarmState(registers, new ScratchFile(), ramBytes);
    await qemu.qmp
      .execute('pmemsave', { val: 0, size: ramBytes, filename: state.ram.path })
      .catch((error) => {
        state.close();
        throw error;
      });
    return state;
  }

  /** After a run that was not tainted. The stub's writes also discard any code translated from those lines. */
  async restore(machine: ExternalMachine): Promise<void> {
    const lines = machine.stepper.dirtyLines().filter((address) => address < this.ramBytes);
    machine.rebase(0, Buffer.alloc(0));
    await Promise.all([
      machine.gdb.writeRegisters(this.registers),
      ...lines.map((address) =>
        machine.gdb.writeMemory(address, this.ram.read(Buffer.alloc(LINE_BYTES), address)),
      ),
    ]);
  }

  /** Puts back a byte that the runner itself changed. */
  restoreByte(machine: ExternalMachine, address: number): Promise<void> {
    return machine.gdb.writeMemory(address, this.ram.read(Buffer.alloc(1), address));
  }

  close(): void {
    this.ram.close();
  }
}
