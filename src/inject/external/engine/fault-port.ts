/** How faults reach a user's image: through the GDB stub. */

import { ARCHITECTURES } from '../../../qemu/architectures.js';
import { InfrastructureError, UserError } from '../../../support/errors.js';
import { hex } from '../../../support/hex.js';
import { pagesOf } from '../../../support/spans.js';
import { ControlFailure } from '../../control.js';
import type { DebugTarget } from '../../debug-session.js';
import { type CodeReader, FaultNotMade, type FaultPort, lostWrite } from '../../faults/apply-fault.js';
import { isAddress } from '../../faults/flips.js';
import type { GuestFacts } from '../../faults/models.js';
import { exchangeRegister, physicalAddress, readMapped } from '../../faults/stub-access.js';
import { type ExternalGolden, instructionAt } from '../golden/golden.js';
import type { ExternalMachine } from '../machine/machine.js';
import type { JudgedRun } from '../verdict/classify.js';
import { exchangeByte, isInFlash, locateByte, needsPin, pinPage, type TargetByte } from './byte-access.js';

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
 * table, or trap to a mode with none. So the page is pinned to its frame for the code to be restored, and in a QEMU
 * where the plugin cannot do that, the physical address is used.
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
  for (const { start: address, bytes: length } of pagesOf({ start, bytes: bytes.length })) {
    const patch = bytes.subarray(Number(address - start)).subarray(0, length);
    const physical = (await locate(address)) ?? address;
    const [before] = await Promise.all([gdb.readMemory(address, length), gdb.writeMemory(address, patch)]);
    pieces.push({ address, physical, before, patch });
  }
  return async () => {
    for (const { address, physical, before, patch } of machine.exit ? [] : pieces) {
      if (paged) pinPage(machine, { address, physical });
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
  const paged = gdb.description.registers.some(({ name }) => addressSpace.registers.includes(name));
  /** What the latest `read` gave. Each write follows a read of the same place. */
  let before = 0n;
  /** Where the latest byte that was read is. */
  let byte: TargetByte | undefined;
  /** Writes first, if there is a value. The requests travel together. */
  function exchange(name: string, value?: bigint): Promise<bigint> {
    // The plugin has not yet looked for a marker at the new address.
    if (name === pc && value !== undefined) machine.plugin.set({ checked: -1 });
    return exchangeRegister(gdb, registerOf(name) ?? gdb.register(name), value);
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
    if (!quick || takesSeveralRequests(location)) return undefined;
    const { number } = gdb.register(location);
    const shown = machine.shownRegisters[number];
    if (shown !== undefined) machine.shownRegisters[number] = undefined;
    return shown;
  }
  async function read(location: string): Promise<bigint> {
    if (isAddress(location)) {
      byte = await locateByte(machine, golden, location);
      return exchangeByte(machine, byte);
    }
    const shown = takeShown(location);
    if (shown === undefined) return exchange(location);
    const failure = (): Error => new ControlFailure(`${location} did not hold what the golden run had there`);
    return expecting(shown, exchange(location), failure);
  }
  function writeByte(location: string, place: TargetByte, value: bigint): Promise<bigint> | bigint {
    const inOwnSpace = paged ? golden.spaces.isStartSpace(gdb) : undefined;
    inOwnSpace?.catch(() => {});
    proofs.byte(location, place, value, inOwnSpace);
    if (isInFlash(machine, golden, place.address)) machine.keepThroughReset(place.physical);
    const answer = exchangeByte(machine, place, value);
    return needsPin(place) ? answer : expecting(value, answer, () => lostWrite(location));
  }
  function writeRegister(name: string, value: bigint): Promise<bigint> | bigint {
    if (takesSeveralRequests(name)) {
      machine.shownRegisters = [];
      return exchange(name, value);
    }
    const { number } = gdb.register(name);
    if (number <= gdb.register(pc).number) proofs.register(name, number, before, value);
    // Any but a general register may switch the bank that those are in.
    if (number >= machine.shownRegisters.length) machine.shownRegisters = [];
    return expecting(value, exchange(name, value), () => lostWrite(name));
  }
  const { proofs } = machine;
  const code = codeReader(machine, golden);
  return {
    pc: code.pc,
    async readCode(address, length) {
      const found = await code.readCode(address, length);
      // The processor has fetched this instruction already, so it is the stub that cannot reach it.
      if (found.length === 0) throw new FaultNotMade(`the code at ${hex(address)}`, 'it cannot be read');
      return found;
    },
    instructionSet: code.instructionSet,
    async read(location) {
      before = await read(location);
      return before;
    },
    write: async (location, value) =>
      isAddress(location) ? writeByte(location, byte as TargetByte, value) : writeRegister(location, value),
    hardwired: (location) => BigInt(registerOf(location)?.hardwired ?? 0),
    patchCode: (address, bytes) => patchCode(machine, paged, address, bytes),
    async run(instructions, replaced) {
      if (replaced) proofs.instruction(replaced.pc, replaced.bytes, !replaced.isNoOp);
      await run.runTo(machine.step + instructions);
      return !run.ending;
    },
    hold(_, bit, value) {
      if (!golden.stuckBit) throw new RangeError('this QEMU was started without the plugin for stuck bits');
      golden.stuckBit.hold((byte as TargetByte).physical, bit, value);
    },
  };
}
