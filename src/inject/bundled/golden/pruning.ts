/** Def/use pruning of the target's instructions, with what harness/lib/abi.h promises of system calls. */
import { bytesAt, type Elf } from '../../../symbols/elf.js';
import { LONGEST_INSTRUCTION } from '../../faults/instruction-sets.js';
import { type ClassOf, defUseClasses } from '../../prune/def-use.js';
import { type Effect, NO_EFFECT, UNKNOWN_EFFECT } from '../../prune/effect.js';
import { type Decoded, decodeX86, effectOn, X86_REGISTERS } from '../../prune/x86.js';
import { REGISTERS } from '../machine/probe.js';
import { type BundledGolden, timeOf } from './golden.js';

/**
 * By vector: the ordinary return, and a hardened service's, which has a check word. The frame ends. A new one
 * gets every register from the kernel or its caller, so nothing else survives.
 */
const RETURNS = new Map<number | undefined, Effect>([
  [0x81, effectOn(['eax', 'esp'], REGISTERS)],
  [0xa1, effectOn(['eax', 'edx', 'esp'], REGISTERS)],
]);

export function decodeAt(elf: Elf, pc: number): Decoded {
  return decodeX86(32, BigInt(pc), bytesAt(elf, BigInt(pc), LONGEST_INSTRUCTION));
}

/**
 * After any other system call, or a trap, the target's next instruction may be another thread's or
 * an upcall's, with other registers. So those end every class.
 */
export function pruneClasses(elfAt: (pc: number) => Elf, golden: BundledGolden): ClassOf {
  const code = golden.code.map(({ pc }) => {
    const { effect, successors, vector } = decodeAt(elfAt(pc), pc);
    return {
      pc: BigInt(pc),
      effect: RETURNS.get(vector) ?? effect,
      successors,
      returns: RETURNS.has(vector),
    };
  });
  return defUseClasses({
    registers: X86_REGISTERS,
    code,
    steps: golden.steps,
    after(instruction) {
      if (code[golden.steps[instruction] as number]?.returns) return NO_EFFECT;
      return timeOf(golden, instruction + 1) === timeOf(golden, instruction) + 1 ? undefined : UNKNOWN_EFFECT;
    },
  });
}
