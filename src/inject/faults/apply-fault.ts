/** Makes a fault in a stopped guest, whatever the target and the engine, and checks that it took. */
import type { InstructionSetName } from '../../qemu/architectures.js';
import { InfrastructureError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import type { Change, CodeAction, EditAction, Fault, FaultAction } from '../types.js';
import { isAddress } from './flips.js';
import { INSTRUCTION_SETS, LONGEST_INSTRUCTION } from './instruction-sets.js';
import { FAULT_MODELS, type GuestFacts } from './models.js';

/** The registers and memory of a stopped guest. A location is a register's name, or a byte's address in hex. */
export interface EditPort {
  read(location: string): Promise<bigint>;
  /** Gives what the location holds afterwards. */
  write(location: string, value: bigint): Promise<bigint>;
  /** The bits of a register that the processor does not store. A flip of one changes nothing. */
  hardwired(location: string): bigint;
}

/** The code of a stopped guest. */
export interface CodeReader {
  /** The address of the instruction that is next. */
  pc(): Promise<bigint>;
  /** Gives fewer bytes where memory ends. */
  readCode(address: bigint, length: number): Promise<Buffer>;
  instructionSet(): Promise<InstructionSetName>;
}

export interface ReplacedCode {
  pc: bigint;
  bytes: Buffer;
  isNoOp: boolean;
}

/** The experiment has no verdict, since it may have run with no fault. It is stored as an `error`. */
export class FaultNotMade extends InfrastructureError {
  constructor(location: string, why: string) {
    super(`the fault in ${location} was not made: ${why}`);
  }
}

/** All that a fault can do to a guest. */
export interface FaultPort extends EditPort, CodeReader {
  /**
   * Writes over code, in flash too, and drops what QEMU has translated from it. Gives the function that puts
   * the code back, which must work whatever the guest has done meanwhile.
   */
  patchCode(address: bigint, bytes: Buffer): Promise<() => Promise<void>>;
  /**
   * Lets the guest run this many instructions. False if the run ended first. Throws FaultNotMade unless `replaced`
   * is seen to be the first of them.
   */
  run(instructions: number, replaced?: ReplacedCode): Promise<boolean>;
  /** Holds the bit at the value until the run ends. */
  hold(location: string, bit: number, value: number): void;
}

export function actionsOf(fault: Fault, guest: GuestFacts): FaultAction[] {
  return FAULT_MODELS[fault.model].actions(fault, guest);
}

/** Whether it is done at once and for good, with no later stop. */
export function isEdit(action: FaultAction): action is EditAction {
  return action.kind === 'flip' || action.kind === 'set';
}

/** What the action leaves in a location that held `before`. */
export function valueAfter(action: EditAction, before: bigint, hardwired: bigint = 0n): bigint {
  if (action.kind === 'set') return (action.value & ~hardwired) | (before & hardwired);
  if (isAddress(action.location) && action.mask > 0xffn)
    throw new RangeError(`the byte at ${action.location} has no bits ${hex(action.mask)}`);
  return before ^ (action.mask & ~hardwired);
}

export function lostWrite(location: string): FaultNotMade {
  return new FaultNotMade(location, 'it did not read back as written');
}

async function change(port: EditPort, location: string, next: (before: bigint) => bigint): Promise<Change> {
  const before = await port.read(location);
  const after = next(before);
  if ((await port.write(location, after)) !== after) throw lostWrite(location);
  return { location, before: hex(before), after: hex(after) };
}

export function applyEdit(port: EditPort, action: EditAction): Promise<Change> {
  const { location } = action;
  return change(port, location, (before) => valueAfter(action, before, port.hardwired(location)));
}

/** The instruction at `pc`, and what runs in its place. Undefined where the processor could not decode one. */
export async function replacementOf(
  code: CodeReader,
  action: CodeAction,
  pc: bigint,
): Promise<{ before: Buffer; after: Buffer } | undefined> {
  const found = await code.readCode(pc, action.length ?? LONGEST_INSTRUCTION);
  if (found.length < (action.length ?? 0)) throw new FaultNotMade(CODE_AT + hex(pc), 'it cannot be read');
  if (action.kind === 'flip-instruction') {
    const after = Buffer.from(found);
    after.writeUInt8(found.readUInt8(action.bit >> 3) ^ (1 << (action.bit & 7)), action.bit >> 3);
    return { before: found, after };
  }
  const { lengthOf, noOp } = INSTRUCTION_SETS[await code.instructionSet()];
  const length = action.length ?? lengthOf(found);
  if (length === undefined || length > found.length) return undefined;
  return { before: found.subarray(0, length), after: noOp(length) };
}

const CODE_AT = 'the code at ';

/** Undefined for a change to a register or to data. */
export function codeAddressOf({ location }: Change): bigint | undefined {
  return location.startsWith(CODE_AT) ? BigInt(location.slice(CODE_AT.length)) : undefined;
}

const spaced = (bytes: Buffer): string => bytes.toString('hex').replace(/..(?!$)/g, '$& ');

/** Runs the next instruction in its changed form, and restores the code. False if the run ended. */
async function runReplaced(
  port: FaultPort,
  action: CodeAction,
  note: (made: Change) => void,
): Promise<boolean> {
  const pc = await port.pc();
  const code = await replacementOf(port, action, pc);
  if (!code) return port.run(1);
  const undo = await port.patchCode(pc, code.after);
  const location = CODE_AT + hex(pc);
  if (!code.after.equals(await port.readCode(pc, code.after.length))) throw lostWrite(location);
  note({ location, before: spaced(code.before), after: spaced(code.after) });
  const going = await port.run(1, { pc, bytes: code.after, isNoOp: action.kind === 'skip' });
  await undo();
  return going;
}

/** The guest may run on meanwhile. If its run ends, the remaining actions are not made. */
export async function applyFault(port: FaultPort, actions: readonly FaultAction[]): Promise<Change[]> {
  const changes: Change[] = [];
  let later = 0;
  const note = (made: Change): void => void changes.push(later > 0 ? { ...made, later } : made);
  for (const action of actions) {
    if (isEdit(action)) {
      note(await applyEdit(port, action));
    } else if (action.kind === 'stick') {
      const { location, bit, value } = action;
      const mask = 1n << BigInt(bit);
      note(await change(port, location, (before) => (value ? before | mask : before & ~mask)));
      port.hold(location, bit, value);
    } else {
      const going = await (action.kind === 'wait'
        ? port.run(action.instructions)
        : runReplaced(port, action, note));
      if (!going) break;
      later += action.kind === 'wait' ? action.instructions : 1;
    }
  }
  return changes;
}
