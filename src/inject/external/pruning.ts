/** Def/use pruning for a user's image. Only x86 has it, as only there is the disassembler's register use complete. */
import { ARCHITECTURES } from '../../qemu/architectures.js';
import { type ClassOf, defUseClasses, unpruned } from '../prune/def-use.js';
import { UNKNOWN_EFFECT } from '../prune/effect.js';
import { decodeX86, X86_REGISTERS } from '../prune/x86.js';
import type { ExternalGolden } from './golden.js';

export function classesOf({ program, code, codeIndex, steps, prunable }: ExternalGolden): ClassOf {
  if (!prunable) return unpruned;
  const { bits } = ARCHITECTURES[program.settings.arch];
  const decoded = code.map(({ pc, bytes }) => ({
    pc: BigInt(pc),
    executed: bytes.length / 2,
    ...decodeX86(bits, BigInt(pc), Buffer.from(bytes.padEnd(30, '0'), 'hex')),
  }));
  // Where QEMU saw another length, the processor had changed mode, and other code may be misread unnoticed.
  if (decoded.some(({ effect, length, executed }) => effect !== UNKNOWN_EFFECT && length !== executed))
    return unpruned;
  return defUseClasses({
    registers: X86_REGISTERS,
    code: decoded,
    steps: codeIndex,
    after: (instruction) =>
      steps[instruction + 1] === (steps[instruction] as number) + 1 ? undefined : UNKNOWN_EFFECT,
  });
}
