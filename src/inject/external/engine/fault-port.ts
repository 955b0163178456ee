/** How faults reach a user's image: through the GDB stub. */
import { ARCHITECTURES } from '../../../qemu/architectures.js';
import { InfrastructureError, UserError } from '../../../support/errors.js';
import { hex } from '../../../support/hex.js';
import { ControlFailure } from '../../control.js';
import type { DebugTarget } from '../../debug-session.js';
import { type CodeReader, type FaultPort, lostWrite } from '../../faults/apply-fault.js';
import { isAddress } from '../../faults/flips.js';
import type { GuestFacts } from '../../faults/models.js';
import { exchangeRegister, physicalAddress, readMapped } from '../../faults/stub-access.js';
import { type ExternalGolden, instructionAt } from '../golden/golden.js';
import { pagesOf } from '../machine/address-spaces.js';
import type { ExternalMachine } from '../machine/machine.js';
import type { JudgedRun } from '../verdict/classify.js';

function pageOf({ memory }: ExternalGolden, location: string): ExternalGolden['memory'][number] {
  const address = BigInt(location);
  const page = memory.find(({ start, bytes }) => address >= BigInt(start) && address - BigInt(start) < bytes);
  if (!page) throw new RangeError(`${location} is not in the target's regions`);
  return page;
}

/** Where the stub finds a byte of the target's memory, whichever address space is current. */
export function locateByte(golden: ExternalGolden, location: string): { address: bigint; physical: boolean } {
  const address = BigInt(location);
  const page = pageOf(golden, location);
  if (page.rom) return { address, physical: false };
  return {
    address: address - BigInt(page.start) + BigInt(page.physical ?? page.start),
    physical: 'physical' in page,
  };
}

export function guestFacts(golden: ExternalGolden): GuestFacts {
  const { program, steps } = golden;
  return {
    stepOf: (instruction) => steps[instruction] as number,
    lengthOf: (instruction) => instructionAt(golden, instruction).bytes.length / 2,
    pc: ARCHITECTURES[program.settings.arch].pc,
    failStopAddress() {
      if (program.failStop) return program.failStop.address;
      throw new UserError(
        `target ${program.recipe.target}: the fail-stop model needs the key fail-stop, an address at which this guest is sure to fault`,
      );
    },
  };
}

export function codeReader(machine: ExternalMachine, { program }: ExternalGolden): CodeReader {
  const { gdb } = machine;
  return {
    pc: async () => machine.pc,
    readCode: (address, length) => readMapped(gdb, address, length),
    instructionSet: () => ARCHITECTURES[program.settings.arch].instructionSet(gdb),
  };
}

/** The named registers other than the program counter, for a person's GDB. */
export function rawRegisters({ gdb }: ExternalMachine, golden: ExternalGolden): DebugTarget['rawRegisters'] {
  return golden.registers
    .filter(({ name, mask }) => mask !== undefined && name !== guestFacts(golden).pc)
    .map(({ name, bits, part }) => ({
      name,
      bits,
      number: gdb.register(part?.of ?? name).number,
      shift: part?.shift ?? 0,
    }));
}

/**
 * The write goes by virtual address, as only that reaches flash. The changed instruction may then load another page
 * table, or trap to a mode with none, so the code is restored by its physical address if it has moved.
 */
async function patchCode(
  machine: ExternalMachine,
  paged: boolean,
  start: bigint,
  bytes: Buffer,
): Promise<() => Promise<void>> {
  const { gdb } = machine;
  const locate = async (address: bigint): Promise<bigint | undefined> =>
    paged ? physicalAddress(gdb, address) : address;
  const pieces: { address: bigint; physical: bigint; before: Buffer; patch: Buffer }[] = [];
  for (const { address, length } of pagesOf(start, bytes.length)) {
    const patch = bytes.subarray(Number(address - start)).subarray(0, length);
    const physical = (await locate(address)) ?? address;
    const [before] = await Promise.all([gdb.readMemory(address, length), gdb.writeMemory(address, patch)]);
    pieces.push({ address, physical, before, patch });
  }
  return async () => {
    for (const { address, physical, before, patch } of machine.exit ? [] : pieces) {
      const moved = (await locate(address)) !== physical;
      const at = moved ? physical : address;
      const [, now] = await Promise.all([gdb.usePhysicalAddresses(moved), gdb.readMemory(at, patch.length)]);
      // A byte that the instruction itself overwrote stays as it is.
      const restored = Buffer.from(
        now.map((byte, index) => (byte === patch[index] ? (before[index] as number) : byte)),
      );
      const [, after] = await Promise.all([
        gdb.writeMemory(at, restored),
        gdb.readMemory(at, patch.length),
        gdb.usePhysicalAddresses(false),
      ]);
      if (!after.equals(restored))
        throw new InfrastructureError(`the code at ${hex(address)} could not be restored`);
    }
  };
}

/** `quick` lets it use the registers that the plugin has shown. Only the warm engine does, so the others check it. */
export function externalPort(
  machine: ExternalMachine,
  golden: ExternalGolden,
  run: JudgedRun,
  quick = false,
): FaultPort {
  const { gdb } = machine;
  const { pc, addressSpace } = ARCHITECTURES[golden.program.settings.arch];
  const registerOf = (name: string) => golden.registers.find((each) => each.name === name);
  const takesSeveralRequests = (name: string): boolean =>
    /^st\d$/.test(name) || Boolean(registerOf(name)?.part);
  /** Writes first, if there is a value. The requests travel together. */
  async function exchange(location: string, value?: bigint): Promise<bigint> {
    // The plugin has not yet looked for a marker at the new address.
    if (location === pc && value !== undefined) machine.plugin.set({ checked: -1 });
    if (!isAddress(location))
      return exchangeRegister(gdb, registerOf(location) ?? gdb.register(location), value);
    const { address, physical } = locateByte(golden, location);
    const [, , byte] = await Promise.all([
      gdb.usePhysicalAddresses(physical),
      value !== undefined && gdb.writeMemory(address, Buffer.of(Number(value))),
      gdb.readMemory(address, 1),
      gdb.usePhysicalAddresses(false),
    ]);
    return BigInt(byte.readUInt8());
  }
  /** Takes the stub's answer for granted, and has the next stop check it. The stub handles requests in order. */
  function expecting(value: bigint, answer: Promise<bigint>, failure: () => Error): bigint {
    machine.verifyByNextStop(
      answer.then((found) => {
        if (found !== value) throw failure();
      }),
    );
    return value;
  }
  /** Gives each once, as a write may follow. */
  function takeShown(location: string): bigint | undefined {
    if (!quick || isAddress(location) || takesSeveralRequests(location)) return undefined;
    const { number } = gdb.register(location);
    const shown = machine.shownRegisters[number];
    if (shown !== undefined) machine.shownRegisters[number] = undefined;
    return shown;
  }
  const code = codeReader(machine, golden);
  return {
    pc: code.pc,
    readCode: code.readCode,
    instructionSet: code.instructionSet,
    async read(location) {
      const shown = takeShown(location);
      if (shown === undefined) return exchange(location);
      const failure = (): Error =>
        new ControlFailure(`${location} did not hold what the golden run had there`);
      return expecting(shown, exchange(location), failure);
    },
    async write(location, value) {
      if (takesSeveralRequests(location)) {
        machine.shownRegisters = [];
        return exchange(location, value);
      }
      // Any but a general register may switch the bank that those are in.
      if (!isAddress(location) && gdb.register(location).number >= machine.shownRegisters.length)
        machine.shownRegisters = [];
      return expecting(value, exchange(location, value), () => lostWrite(location));
    },
    hardwired: (location) => BigInt(registerOf(location)?.hardwired ?? 0),
    patchCode(address, bytes) {
      const paged = gdb.description.registers.some(({ name }) => addressSpace.registers.includes(name));
      return patchCode(machine, paged, address, bytes);
    },
    async run(instructions) {
      await run.runTo(machine.step + instructions);
      return !run.ending;
    },
    hold(location, bit, value) {
      if (!golden.stuckBit) throw new RangeError('this QEMU was started without the plugin for stuck bits');
      const { start, physical = start } = pageOf(golden, location);
      golden.stuckBit.hold(BigInt(location) - BigInt(start) + BigInt(physical), bit, value);
    },
  };
}
