/**
 * Arm and RISC-V instructions as text, from Capstone.
 *
 * Capstone's own lists of registers read and written have gaps, and it has none for RISC-V. So the decoders work
 * from the text, which names every explicit register, and trust only the mnemonics and the kinds of
 * operand that they list. Any other instruction is taken to read every register.
 */
import type { RegisterNumbers } from './effect.js';

export type CapstoneSet = 'arm' | 'thumb' | 'aarch64' | 'riscv32' | 'riscv64';

export interface Assembly {
  mnemonic: string;
  /** An address in brackets, or a list of registers in braces, is one operand. */
  operands: string[];
  length: number;
}

/** `bytes` is one instruction. Gives undefined if Capstone does not know it, or finds another length. */
export type Disassemble = (set: CapstoneSet, pc: bigint, bytes: Uint8Array) => Assembly | undefined;

const OPERAND = /(?:\[[^\]]*\]|\{[^}]*\}|[^,])+/g;

async function load(): Promise<Disassemble> {
  const capstone = await (await import('@alexaltea/capstone-js')).default();
  const { Capstone, ARCH_ARM, ARCH_RISCV, MODE_V8, MODE_RISCVC } = capstone;
  const handles = {
    arm: new Capstone(ARCH_ARM, capstone.MODE_ARM | MODE_V8),
    thumb: new Capstone(ARCH_ARM, capstone.MODE_THUMB | MODE_V8),
    aarch64: new Capstone(capstone.ARCH_ARM64, capstone.MODE_ARM),
    riscv32: new Capstone(ARCH_RISCV, capstone.MODE_RISCV32 | MODE_RISCVC),
    riscv64: new Capstone(ARCH_RISCV, capstone.MODE_RISCV64 | MODE_RISCVC),
  };
  return (set, pc, bytes) => {
    try {
      const [found] = handles[set].disasm(bytes, pc, 1);
      const operands = found?.op_str.match(OPERAND)?.map((operand) => operand.trim()) ?? [];
      return found?.size === bytes.length
        ? { mnemonic: found.mnemonic, operands, length: found.size }
        : undefined;
    } catch (error) {
      if (typeof error === 'string') return undefined;
      throw error;
    }
  };
}

let loading: Promise<Disassemble> | undefined;

/** Loading takes a tenth of a second, so it is done only for a guest that needs it, and only once. */
export function loadDisassembler(): Promise<Disassemble> {
  loading ??= load();
  return loading;
}

/** A test for whole mnemonics, from patterns that are separated by white space. */
export function mnemonics(patterns: string): RegExp {
  return new RegExp(`^(?:${patterns.trim().split(/\s+/).join('|')})$`);
}

/** The words of some operands, among which are their registers. */
export function wordsOf(operands: readonly string[]): string[] {
  return operands.flatMap((operand) => operand.match(/\w+/g) ?? []);
}

/** Whether each word of the operands is a number, a general register, or one of `others`. */
export function isPlain(operands: readonly string[], registers: RegisterNumbers, others: RegExp): boolean {
  return wordsOf(operands).every((word) => /^\d/.test(word) || registers.has(word) || others.test(word));
}

/** The number in an operand such as `#0x1000` or `-0x20`. */
export function immediate(operand = ''): bigint | undefined {
  const [, sign, digits] = /^#?(-?)(0x[\da-f]+|\d+)$/.exec(operand) ?? [];
  return digits === undefined ? undefined : (sign ? -1n : 1n) * BigInt(digits);
}
