/** Register use of RISC-V instructions: the base set, and the M, A and C extensions. */
import { type Disassemble, immediate, isPlain, mnemonics, wordsOf } from './disassembler.js';
import { lanesOf, type RegisterNumbers, type RegisterUse, UNKNOWN_USE } from './effect.js';

const NAMES =
  'ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6';

export const RISCV_REGISTERS: RegisterNumbers = new Map([
  ...NAMES.split(' ').map((name, index): [string, number] => [name, index + 1]),
  ['fp', 8],
]);

/** These overwrite their first operand. */
const OVERWRITERS = mnemonics(`
  lui auipc li mv not negw? sext\\.w s(eq|ne|lt|gt)z slti?u? (add|sll|sr[la])i?w? subw? (and|or|xor)i?
  mul(w|h|hu|hsu)? (div|rem)u?w? l[bhw]u? ld (lr|sc|amo(swap|add|and|or|xor|minu?|maxu?))\\.[wd](\\.(aq|rl|aqrl))?
  c\\.(li|lui|mv|addi4spn|l[wd](sp)?)`);
/** These use no register that they do not name. The short arithmetic forms also read their destination. */
const READERS = mnemonics(`
  s[bhwd] nop fence(\\.i)? wfi
  c\\.(nop|s[wd](sp)?|addi?w?|addi16sp|subw?|andi?|or|xor|slli|sr[la]i)`);
const BRANCHES = mnemonics('b(eq|ne|lt|ge|gt|le)z? b(lt|ge)u j jal c\\.(beqz|bnez|j|jal)');
const JUMPS = mnemonics('ret jr jalr c\\.(jr|jalr)');
const CALLS = mnemonics('(c\\.)?jalr?');
/** On a 64-bit processor, these read only the low halves of their sources. */
const WORD_ARITHMETIC = mnemonics('(c\\.)?(add|sub|neg|sll|sr[la]|mul|div|rem)[iu]?w sext\\.w');
const OTHER_WORDS = mnemonics('zero i?o?r?w?');
const STORE_BITS: Record<string, number> = { sb: 8, sh: 16, sw: 32, 'c.sw': 32, 'c.swsp': 32 };

export function decodeRiscv(
  disassemble: Disassemble,
  bits: 32 | 64,
  pc: bigint,
  bytes: Uint8Array,
): RegisterUse {
  // At address 0, a branch's operand is its distance.
  const found = disassemble(`riscv${bits}`, 0n, bytes);
  if (!found || !isPlain(found.operands, RISCV_REGISTERS, OTHER_WORDS)) return UNKNOWN_USE;
  const { mnemonic, operands } = found;
  const overwrites = OVERWRITERS.test(mnemonic);
  if (!overwrites && ![READERS, BRANCHES, JUMPS].some((known) => known.test(mnemonic))) return UNKNOWN_USE;
  // Later extensions give a meaning to encodings that do nothing here, as landing pads and shadow stacks do.
  if (overwrites && (operands[0] === 'zero' || (mnemonic === 'c.lui' && operands[1] === '0')))
    return UNKNOWN_USE;

  // Some versions of Capstone leave out the link register before an offset.
  if (mnemonic === 'jalr' && immediate(operands[1]) !== undefined) return UNKNOWN_USE;

  // A call with one operand links through ra, and a return with none jumps through it.
  const implied = (CALLS.test(mnemonic) && operands.length === 1) || mnemonic === 'ret';
  const named = implied ? ['ra', ...operands] : operands;
  const count = overwrites || CALLS.test(mnemonic) ? 1 : 0;
  const sources = named.slice(count);
  const width = WORD_ARITHMETIC.test(mnemonic) ? 32 : 64;
  const effect = {
    reads:
      lanesOf(RISCV_REGISTERS, wordsOf(sources.slice(0, 1)), STORE_BITS[mnemonic] ?? width) |
      lanesOf(RISCV_REGISTERS, wordsOf(sources.slice(1)), width),
    overwrites: lanesOf(RISCV_REGISTERS, named.slice(0, count)),
  };
  // A word's result is sign-extended over the whole register, even where the short form read only its low half.
  if (width === 32) effect.overwrites |= lanesOf(RISCV_REGISTERS, named.slice(0, 1));

  if (JUMPS.test(mnemonic)) return { effect, successors: undefined };
  const next = pc + BigInt(found.length);
  const distance = BRANCHES.test(mnemonic) ? immediate(operands.at(-1)) : undefined;
  return {
    effect,
    successors: distance === undefined ? [next] : [next, BigInt.asUintN(bits, pc + distance)],
  };
}
