/** Def/use pruning of the general registers, on any architecture, from a trace of a user's image. */
import { ARCHITECTURES, type ArchitectureName, type InstructionSetName } from '../../qemu/architectures.js';
import type { TracedInstruction } from '../../qemu/plugin/plugin.js';
import { AARCH64_REGISTERS, decodeAarch64 } from './aarch64.js';
import { ARM_REGISTERS, decodeArm, decodeThumb, itBlockLength } from './arm.js';
import { type ClassOf, defUseClasses } from './def-use.js';
import { type Disassemble, loadDisassembler } from './disassembler.js';
import {
  conditional,
  type RegisterNumbers,
  type RegisterUse,
  UNKNOWN_EFFECT,
  UNKNOWN_USE,
} from './effect.js';
import { decodeRiscv, RISCV_REGISTERS } from './riscv.js';
import { decodeX86, X86_REGISTERS } from './x86.js';

const LONGEST_IT_BLOCK = 4;

export interface InstructionUse extends RegisterUse {
  pc: bigint;
  length: number;
  /** For a Thumb instruction only: how many of the next it makes conditional. */
  itBlock?: number;
}

type InstructionDecoder = (disassemble: Disassemble, pc: bigint, bytes: Buffer) => RegisterUse;

function x86(bits: 32 | 64): InstructionDecoder {
  return (_, pc, bytes) => {
    const { effect, successors, length } = decodeX86(bits, pc, bytes);
    return length === bytes.length ? { effect, successors } : UNKNOWN_USE;
  };
}

function riscv(bits: 32 | 64): InstructionDecoder {
  return (disassemble, pc, bytes) => decodeRiscv(disassemble, bits, pc, bytes);
}

/** Code of any other instruction set, such as 16-bit x86, names the registers in another way, and is not pruned. */
const DECODING: Record<
  ArchitectureName,
  { registers: RegisterNumbers; decoders: Partial<Record<InstructionSetName, InstructionDecoder>> }
> = {
  i386: { registers: X86_REGISTERS, decoders: { 'x86-32': x86(32) } },
  x86_64: { registers: X86_REGISTERS, decoders: { 'x86-64': x86(64) } },
  arm: { registers: ARM_REGISTERS, decoders: { a32: decodeArm, thumb: decodeThumb } },
  aarch64: { registers: AARCH64_REGISTERS, decoders: { a64: decodeAarch64 } },
  riscv32: { registers: RISCV_REGISTERS, decoders: { riscv: riscv(32) } },
  riscv64: { registers: RISCV_REGISTERS, decoders: { riscv: riscv(64) } },
};

export async function decodeUses(
  arch: ArchitectureName,
  code: readonly TracedInstruction[],
): Promise<InstructionUse[]> {
  // x86 has a disassembler of its own.
  const disassemble = ARCHITECTURES[arch].family === 'x86' ? () => undefined : await loadDisassembler();
  return code.map(({ pc, bytes, set }) => ({
    pc,
    length: bytes.length,
    ...(DECODING[arch].decoders[set]?.(disassemble, pc, bytes) ?? UNKNOWN_USE),
    ...(set === 'thumb' && { itBlock: itBlockLength(bytes) }),
  }));
}

export interface RegisterTrace {
  /** The distinct instructions. */
  uses: readonly InstructionUse[];
  /** For each of the target's instructions, its index in `uses`, and its step in the whole run. */
  codeIndex: Uint32Array;
  steps: Uint32Array;
  /** The instructions just before which the processor took an exception, or returned from one on a Cortex-M. */
  afterException: Uint32Array;
}

/**
 * Marks the Thumb instructions that may be in an IT block, by adding the number of distinct instructions to their
 * indexes. An exception can return into a block, and the window can open in one. So after those the next few
 * instructions are uncertain, until a branch is taken, as that ends any block.
 */
function markItBlocks(
  { uses, codeIndex }: RegisterTrace,
  isDiverted: (instruction: number) => boolean,
): Uint32Array {
  let [inBlock, uncertain] = [0, LONGEST_IT_BLOCK];
  return codeIndex.map((index, instruction) => {
    const { pc, length, itBlock, effect } = uses[index] as InstructionUse;
    const mayBeSkipped = itBlock !== undefined && (inBlock > 0 || uncertain > 0);
    inBlock = Math.max(inBlock - 1, itBlock ?? 0);
    const next = uses[codeIndex[instruction + 1] ?? -1]?.pc;
    // An instruction that is not understood may itself be a return from an exception.
    if (isDiverted(instruction) || effect.reads === UNKNOWN_EFFECT.reads) uncertain = LONGEST_IT_BLOCK;
    else if (uncertain > 0) uncertain = next === pc + BigInt(length) ? uncertain - 1 : 0;
    return mayBeSkipped ? index + uses.length : index;
  });
}

export function registerClasses(arch: ArchitectureName, trace: RegisterTrace): ClassOf {
  const { uses, codeIndex, steps } = trace;
  const excepted = new Uint8Array(steps.length + 1);
  for (const instruction of trace.afterException) excepted[instruction] = 1;
  // Taking an exception saves or swaps registers, and code that is not the target's may use any of them.
  const isDiverted = (instruction: number): boolean =>
    excepted[instruction + 1] === 1 || steps[instruction + 1] !== (steps[instruction] as number) + 1;
  const hasThumb = uses.some(({ itBlock }) => itBlock !== undefined);
  return defUseClasses({
    registers: DECODING[arch].registers,
    code: hasThumb ? [...uses, ...uses.map((use) => ({ ...use, effect: conditional(use.effect) }))] : uses,
    steps: hasThumb ? markItBlocks(trace, isDiverted) : codeIndex,
    after: (instruction) => (isDiverted(instruction) ? UNKNOWN_EFFECT : undefined),
  });
}
