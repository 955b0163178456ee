/** How long an instruction is, and what does nothing in as many bytes. */
import iced from 'iced-x86';
import type { InstructionSetName } from '../../qemu/architectures.js';

/** No instruction of any set is longer. */
export const LONGEST_INSTRUCTION = 15;

interface InstructionSet {
  /** `code` starts at the instruction. Undefined if its length cannot be told. */
  lengthOf(code: Buffer): number | undefined;
  /** One instruction, so that the count of instructions and the guest's clock stay as they were. */
  noOp(length: number): Buffer;
}

const bytes = (text: string): Buffer => Buffer.from(text, 'hex');

function x86(bitness: 16 | 32 | 64): InstructionSet {
  return {
    lengthOf(code) {
      const decoder = new iced.Decoder(bitness, code, iced.DecoderOptions.None);
      const instruction = decoder.decode();
      const length = instruction.isInvalid ? undefined : instruction.length;
      instruction.free();
      decoder.free();
      return length;
    },
    // `nop`, after as many operand-size prefixes as it takes.
    noOp: (length) => bytes(`${'66'.repeat(length - 1)}90`),
  };
}

function thumb(wideNoOp: string): InstructionSet {
  return {
    lengthOf: (code) => (code.length < 2 ? undefined : code.readUInt8(1) >> 3 >= 0x1d ? 4 : 2),
    // `mov r8, r8` sets no flag, and every Thumb processor has it.
    noOp: (length) => bytes(length === 2 ? 'c046' : wideNoOp),
  };
}

export const INSTRUCTION_SETS: Readonly<Record<InstructionSetName, InstructionSet>> = {
  'x86-16': x86(16),
  'x86-32': x86(32),
  'x86-64': x86(64),
  // A branch over the second half, as a Cortex-M0 has no `nop.w`.
  thumb: thumb('00e0c046'),
  // `nop.w`. An IT block may not hold a branch, and any processor with IT blocks has this.
  'thumb-it': thumb('aff30080'),
  a32: { lengthOf: () => 4, noOp: () => bytes('0000a0e1') },
  a64: { lengthOf: () => 4, noOp: () => bytes('1f2003d5') },
  riscv: {
    lengthOf: (code) => (code.length < 2 ? undefined : (code.readUInt8(0) & 3) === 3 ? 4 : 2),
    noOp: (length) => bytes(length === 2 ? '0100' : '13000000'),
  },
};
