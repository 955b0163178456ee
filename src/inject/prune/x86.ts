/** Register use of x86 instructions, from iced-x86, trusted only as far as it is certain. */
import iced from 'iced-x86';
import { type Effect, lanesOf, type RegisterNumbers, type RegisterUse, UNKNOWN_EFFECT } from './effect.js';

const { FlowControl, Mnemonic, OpAccess, Register, RegisterExt } = iced;

/** The first eight, in the order of their encoding. */
const LEGACY = ['ax', 'cx', 'dx', 'bx', 'sp', 'bp', 'si', 'di'];

export const X86_REGISTERS: RegisterNumbers = new Map(
  LEGACY.flatMap((name, number): [string, number][] => [
    [`e${name}`, number],
    [`r${name}`, number],
    [`r${number + 8}`, number + 8],
  ]),
);

/** An effect on whole registers, by name: `effectOn(['eax', 'edx'], ['eax'])`. */
export function effectOn(reads: readonly string[], overwrites: readonly string[] = []): Effect {
  return { reads: lanesOf(X86_REGISTERS, reads), overwrites: lanesOf(X86_REGISTERS, overwrites) };
}

export interface Decoded extends RegisterUse {
  /** AT&T syntax, as GDB shows it. */
  text: string;
  length: number;
  /** The vector of an `int` instruction. */
  vector: number | undefined;
}

const mnemonics = (pattern: RegExp): Set<number> =>
  new Set(Object.entries(Mnemonic).flatMap(([name, value]) => (pattern.test(name) ? [Number(value)] : [])));

/**
 * Only these are believed to overwrite a register; any other write counts as a read. That covers `bsf`, which
 * keeps its destination for a zero source, and `tzcnt`, which is `bsf` on an older processor.
 */
const OVERWRITERS = mnemonics(
  /^(Mov|Movzx|Movsx|Movsxd|Lea|Pop|Popad?|Xor|Sub|Mul|Imul|Cbw|Cwde?|Cdqe?|Cqo|Lahf|Lods[bwdq]|Popcnt|Rdtsc|Set(n?[eops]|[abgl]e?))$/,
);
/** These hand the whole register file to a kernel or a hypervisor. */
const GATEWAYS = mnemonics(/^(Sys(call|enter|exit|ret)q?|Vm.*|Iret[dq]?|Retf|Rsm|Mwaitx?|Getsec|Encl.)$/);
const TRAPS = [FlowControl.Interrupt, FlowControl.Exception, FlowControl.XbeginXabortXend];
const HIGH_BYTES = [Register.AH, Register.CH, Register.DH, Register.BH];

const factory = new iced.InstructionInfoFactory();
const formatter = new iced.Formatter(iced.FormatterSyntax.Gas);
formatter.uppercaseHex = false;
formatter.branchLeadingZeros = false;

function lanesOfPart(register: number): bigint {
  if (!RegisterExt.isGPR(register)) return 0n;
  const parts = HIGH_BYTES.includes(register) ? 2 : 2 ** (Math.log2(RegisterExt.size(register)) + 1) - 1;
  return BigInt(parts) << BigInt(4 * RegisterExt.number(RegisterExt.fullRegister(register)));
}

function effectOf(instruction: iced.Instruction): Effect {
  const opaque =
    instruction.isInvalid ||
    // Port I/O is among these, and an emulated device can read any register, as VMware's port does.
    instruction.isPrivileged ||
    instruction.isCallFar ||
    instruction.isCallFarIndirect ||
    instruction.isJmpFar ||
    instruction.isJmpFarIndirect ||
    GATEWAYS.has(instruction.mnemonic) ||
    TRAPS.includes(instruction.flowControl);
  if (opaque) return UNKNOWN_EFFECT;
  // An interrupt just after an indirect jump does not show in a trace, and it uses the stack.
  let reads = instruction.flowControl === FlowControl.IndirectBranch ? lanesOfPart(Register.RSP) : 0n;
  let overwrites = 0n;
  const info = factory.info(instruction);
  for (const used of info.usedRegisters() as iced.UsedRegister[]) {
    if (used.access === OpAccess.Write && OVERWRITERS.has(instruction.mnemonic)) {
      overwrites |= lanesOfPart(used.register);
    } else reads |= lanesOfPart(used.register);
    used.free();
  }
  info.free();
  return { reads, overwrites };
}

function successorsOf(instruction: iced.Instruction): bigint[] | undefined {
  const { flowControl, ip, nextIP, nearBranchTarget } = instruction;
  // Each round of a repeated string instruction is an instruction of its own.
  if (flowControl === FlowControl.Next) return instruction.isStringInstruction ? [nextIP, ip] : [nextIP];
  if (flowControl === FlowControl.ConditionalBranch) return [nextIP, nearBranchTarget];
  return instruction.isCallNear || instruction.isJmpShortOrNear ? [nearBranchTarget] : undefined;
}

/** `bytes` starts at the instruction and may go on past it. */
export function decodeX86(bitness: 32 | 64, pc: bigint, bytes: Uint8Array): Decoded {
  const decoder = new iced.Decoder(bitness, bytes, iced.DecoderOptions.None);
  decoder.ip = pc;
  const instruction = decoder.decode();
  const decoded = {
    text: formatter.format(instruction),
    length: instruction.length,
    effect: effectOf(instruction),
    successors: successorsOf(instruction),
    vector: instruction.mnemonic === Mnemonic.Int ? instruction.immediate8 : undefined,
  };
  instruction.free();
  decoder.free();
  return decoded;
}
