/** Register use of AArch64 instructions. */
import { type Disassemble, immediate, isPlain, mnemonics, wordsOf } from './disassembler.js';
import { lanesOf, type RegisterNumbers, type RegisterUse, UNKNOWN_USE } from './effect.js';

const numbered = (prefix: string): [string, number][] =>
  Array.from({ length: 31 }, (_, number) => [`${prefix}${number}`, number]);

export const AARCH64_REGISTERS: RegisterNumbers = new Map([
  ...numbered('x'),
  ['fp', 29],
  ['lr', 30],
  ['sp', 31],
]);
/** Reading one of these reads the low half of a register. Writing one clears the high half. */
const LOW_HALVES: RegisterNumbers = new Map([...numbered('w'), ['wsp', 31]]);

/** These overwrite their first operand, if it is a general register. */
const OVERWRITERS = mnemonics(`
  mov[zn]? mvn adrp? (add|adc|sub|sbc|neg|ngc|and|bic)s? orr orn eor eon ls[lr] asr ror extr
  mul mneg madd msub [su]m(ull|ulh|addl|subl|negl) [su]div cl[sz] rbit rev(16|32)? [su]xt[bhw] [su]bf(x|iz)
  cs(el|inc|inv|neg|etm?) cin[cv] cneg ldu?r(s?[bh]|sw)? lda?xr[bh]? ldar[bh]? stl?xr[bh]?`);
const PAIRS = mnemonics('ldn?p ldpsw');
/** These use no general register that they do not name, and are not trusted to overwrite any. */
const READERS = mnemonics(`
  c?cmp c?cmn tst movk bf(i|xil|c) stu?r[bh]? stlr[bh]? stn?p nop yield wf[ie] sevl? d[ms]b isb clrex prfu?m
  f(mov|add|sub|n?mul|div|abs|neg|sqrt|n?madd|n?msub|c?cmpe?|csel|cvt([amnpz][su])?) [su]cvtf movi dup ins [su]mov`);
const BRANCHES = mnemonics('bl? b\\.\\w\\w [ct]bn?z');
const KEEPERS = mnemonics('c?cmp c?cmn tst st.* [ct]bn?z');
const JUMPS = mnemonics('br blr ret');
/** The other words of operands that those lists allow for. The registers of SVE and SME are not among them. */
const OTHER_WORDS = mnemonics(`
  w\\d+ wsp [wx]zr [bhsdqv]\\d+ [bhsd] [lm]sl [la]sr ror [su]xt[bhwx] eq ne hs lo mi pl vs vc hi ls ge lt gt le al nv
  (sy|st|ld) [ino]sh(st|ld)? p(ld|li|st)l[123](keep|strm)`);
const SMALL_STORES: Record<string, number> = { strb: 8, sturb: 8, strh: 16, sturh: 16 };

export function decodeAarch64(disassemble: Disassemble, pc: bigint, bytes: Uint8Array): RegisterUse {
  const found = disassemble('aarch64', pc, bytes);
  if (!found || !isPlain(found.operands, AARCH64_REGISTERS, OTHER_WORDS)) return UNKNOWN_USE;
  const { mnemonic, operands } = found;
  const count = OVERWRITERS.test(mnemonic) ? 1 : PAIRS.test(mnemonic) ? 2 : 0;
  if (count === 0 && ![READERS, BRANCHES, JUMPS].some((known) => known.test(mnemonic))) return UNKNOWN_USE;

  const destinations = operands.slice(0, count);
  const sources = operands.slice(count);
  if (mnemonic === 'ret' && operands.length === 0) sources.push('x30');
  if (/^blr?$/.test(mnemonic)) destinations.push('x30');
  // A reader that also writes its first operand, as `movk w0` does, clears the high half too.
  const changed = count === 0 && !KEEPERS.test(mnemonic) ? operands.slice(0, 1) : [];
  const effect = {
    reads:
      lanesOf(LOW_HALVES, changed) |
      lanesOf(AARCH64_REGISTERS, wordsOf(sources)) |
      lanesOf(LOW_HALVES, wordsOf(sources.slice(0, 1)), SMALL_STORES[mnemonic] ?? 32) |
      lanesOf(LOW_HALVES, wordsOf(sources.slice(1)), 32),
    overwrites: lanesOf(AARCH64_REGISTERS, destinations) | lanesOf(LOW_HALVES, destinations),
  };

  if (JUMPS.test(mnemonic)) return { effect, successors: undefined };
  const target = BRANCHES.test(mnemonic) ? immediate(operands.at(-1)) : undefined;
  return { effect, successors: target === undefined ? [pc + 4n] : [pc + 4n, BigInt.asUintN(64, target)] };
}
