/** Register use of 32-bit Arm and Thumb instructions. */
import { type Assembly, type Disassemble, immediate, isPlain, mnemonics, wordsOf } from './disassembler.js';
import { conditional, lanesOf, type RegisterNumbers, type RegisterUse, UNKNOWN_USE } from './effect.js';

export const ARM_REGISTERS: RegisterNumbers = new Map([
  ...Array.from({ length: 13 }, (_, number): [string, number] => [`r${number}`, number]),
  ...['sb', 'sl', 'fp', 'ip', 'sp', 'lr'].map((name, index): [string, number] => [name, 9 + index]),
]);

/** These overwrite their first operand. */
const MOVES = mnemonics(`
  movs? movw mvns? adr rrxs? clz rbit rev(16|sh)? [su]xt[bh] [su]bfx [su]sat ml[as] [su]div
  (ldr|lda)(s?[bh])? ld[ra]ex[bh]? st[rl]ex[bh]?`);
/** These do too, except in Thumb's short forms, whose first operand is also a source. */
const ARITHMETIC = mnemonics(
  '(add|adc|sub|sbc|rsb|rsc|and|orr|orn|eor|bic|mul|ls[lr]|asr|ror)s? addw subw [su]xta[bh]',
);
const PAIRS = mnemonics('ldrd [su]mulls?');
const LOADS_OF_LISTS = mnemonics('pop ldm(i[ab]|d[ab])?');
/** These use no general register that they do not name, and are not trusted to overwrite any. */
const READERS = mnemonics(`
  cmp cmn tst teq movt bfi bfc [su]mlals? umaal (str|stl)[bhd]? push stm(i[ab]|d[ab])? it[te]{0,3}
  nop yield wf[ie] sev d[ms]b isb clrex pl[di] cpsi[de] bl?x tb[bh]
  v(add|sub|n?mul|n?ml[as]|fn?m[as]|div|abs|neg|sqrt|cmpe?|cvt.?|mov|ldr|str|(ld|st)m(ia|db)|push|pop)`);
const BRANCHES = mnemonics('b(eq|ne|hs|lo|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)? blx? cbn?z');
/** The instructions that a compiler uses to write the program counter. Others may return from an exception. */
const PC_WRITERS = mnemonics('mov add ldr pop ldm(i[ab]|d[ab])?');
const SHIFT = /^(ls[lr]|asr|ror|rrx)/;
const ALWAYS = 0xe;
/**
 * The suffixes and the words of operands that the lists above allow for. Vector types, lanes and `q` registers are
 * not among them: in a tail-predicated loop, an MVE instruction reads `lr` without naming it.
 */
const SUFFIXES = /^(\.[wn]|(\.[fsu](16|32|64)){0,2})$/;
const OTHER_WORDS = mnemonics(`
  pc [sd]\\d+ ls[lr] asr ror rrx eq ne hs lo mi pl vs vc hi ls ge lt gt le al
  a?i?f? (sy|st|ld) [ino]sh(st|ld)?`);

/** The operands that the instruction overwrites. Undefined if it is not known well enough. */
function destinationsOf({ mnemonic, operands }: Assembly): string[] | undefined {
  if (MOVES.test(mnemonic)) return operands.slice(0, 1);
  if (PAIRS.test(mnemonic)) return operands.slice(0, 2);
  if (LOADS_OF_LISTS.test(mnemonic)) return operands.slice(-1);
  if (ARITHMETIC.test(mnemonic)) {
    return operands.filter((operand) => !SHIFT.test(operand)).length > 2 ? operands.slice(0, 1) : [];
  }
  return READERS.test(mnemonic) || BRANCHES.test(mnemonic) ? [] : undefined;
}

function readsOf({ mnemonic, operands }: Assembly, destinations: string[]): bigint {
  const sources = LOADS_OF_LISTS.test(mnemonic) ? operands.slice(0, -1) : operands.slice(destinations.length);
  const narrow = /^(?:str|[su]xt)([bh])$/.exec(mnemonic)?.[1];
  const rotates = mnemonic.includes('xt') && sources.length > 1;
  const bits = narrow && !rotates ? (narrow === 'b' ? 8 : 16) : 32;
  return (
    lanesOf(ARM_REGISTERS, wordsOf(sources.slice(0, 1)), bits) |
    lanesOf(ARM_REGISTERS, wordsOf(sources.slice(1))) |
    lanesOf(ARM_REGISTERS, /^v?(push|pop)$/.test(mnemonic) ? ['sp'] : [])
  );
}

function useOf(pc: bigint, found: Assembly | undefined): RegisterUse {
  if (!found) return UNKNOWN_USE;
  const assembly = { ...found, mnemonic: found.mnemonic.replace(/\..*/, '') };
  const { mnemonic, operands } = assembly;
  const suffix = found.mnemonic.slice(mnemonic.length);
  if (!SUFFIXES.test(suffix) || !isPlain(operands, ARM_REGISTERS, OTHER_WORDS)) return UNKNOWN_USE;
  const destinations = destinationsOf(assembly);
  // A caret names the registers of another mode, and `cps` with a number changes to one.
  const otherMode = operands.at(-1)?.endsWith('^') || (mnemonic.startsWith('cps') && operands.length > 1);
  if (!destinations || otherMode) return UNKNOWN_USE;

  const written = wordsOf(ARITHMETIC.test(mnemonic) ? operands.slice(0, 1) : destinations);
  if (written.includes('pc') && !PC_WRITERS.test(mnemonic)) return UNKNOWN_USE;
  const overwritten = [...wordsOf(destinations), ...(/^blx?$/.test(mnemonic) ? ['lr'] : [])];
  const effect = { reads: readsOf(assembly, destinations), overwrites: lanesOf(ARM_REGISTERS, overwritten) };

  const next = pc + BigInt(found.length);
  const target = BRANCHES.test(mnemonic) ? immediate(operands.at(-1)) : undefined;
  if (target !== undefined) return { effect, successors: [next, BigInt.asUintN(32, target)] };
  const jumps = written.includes('pc') || /^(bl?x|tb[bh])$/.test(mnemonic);
  return { effect, successors: jumps ? undefined : [next] };
}

export function decodeArm(disassemble: Disassemble, pc: bigint, bytes: Uint8Array): RegisterUse {
  const top = bytes[3] ?? 0xff;
  if (top >> 4 >= ALWAYS) return useOf(pc, disassemble('arm', pc, bytes));
  // Without its condition, the instruction has a plain mnemonic.
  const plain = Uint8Array.of(...bytes.subarray(0, 3), (ALWAYS << 4) | (top & 0xf));
  const use = useOf(pc, disassemble('arm', pc, plain));
  return { ...use, effect: conditional(use.effect) };
}

/**
 * Armv8-M gives meanings to encodings that were unpredictable, and Capstone may still read those as the older
 * instruction. Each is a mask and a value for the first halfword followed by the second.
 */
const NEWER_THUMB: readonly (readonly [number, number])[] = [
  // bxns and blxns, among bx and blx.
  [0xff04_0000, 0x4704_0000],
  // Loops and branch futures, among blx.
  [0xf800_d001, 0xf000_c001],
  // Conditional selects, and shifts of register pairs, among orrs.
  [0xfff0_8000, 0xea50_8000],
  [0xfff0_000d, 0xea50_000d],
];

/** As it is outside an IT block. */
export function decodeThumb(disassemble: Disassemble, pc: bigint, bytes: Uint8Array): RegisterUse {
  const [b0 = 0, b1 = 0, b2 = 0, b3 = 0] = bytes;
  const halfwords = (b1 << 24) | (b0 << 16) | (b3 << 8) | b2;
  if (NEWER_THUMB.some(([mask, value]) => (halfwords & mask) >>> 0 === value)) return UNKNOWN_USE;
  return useOf(pc, disassemble('thumb', pc, bytes));
}

/** How many of the instructions after this Thumb instruction it makes conditional: 0 unless it is an IT. */
export function itBlockLength(bytes: Uint8Array): number {
  const mask = (bytes[0] ?? 0) & 0xf;
  return bytes.length === 2 && bytes[1] === 0xbf && mask !== 0 ? 4 - Math.log2(mask & -mask) : 0;
}
