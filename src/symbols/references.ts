/**
 * Whether anything in an image can lead to a function. Every position is read as if an instruction or an address began
 * there, so a reference may be found that is none. One that is computed at run time is missed.
 */
import { type Elf, type ElfSymbol, EM_ARM } from './elf.js';

const [EM_386, EM_X86_64, EM_AARCH64, EM_RISCV] = [3, 62, 183, 243];

/** `word` is the 32 bits at a position, and `distance` is from there to the function, whose address ends with `low`. */
type ReferenceTest = (word: number, distance: number, low: number) => boolean;

const bits = (word: number, from: number, count: number): number => (word >>> from) & (2 ** count - 1);
const signed = (value: number, width: number): number => (value << (32 - width)) >> (32 - width);
/** A signed number whose bits lie scattered: each piece is a position and a count, from the highest bits down. */
function gather(word: number, ...pieces: [number, number][]): number {
  const value = pieces.reduce((sum, [from, count]) => (sum << count) | bits(word, from, count), 0);
  return signed(
    value,
    pieces.reduce((sum, [, count]) => sum + count, 0),
  );
}

/** A 32-bit displacement that ends its instruction, or a short jump. */
const x86: ReferenceTest = (word, distance) =>
  (word !== 0 && (word | 0) === distance - 4) ||
  ((bits(word, 4, 4) === 7 || bits(word, 0, 8) === 0xeb) && signed(bits(word, 8, 8), 8) === distance - 2);

/** A long Thumb branch is compared by the 18 bits that all its forms have in one place, to the nearest word. */
function isLongThumbBranch(word: number, distance: number): boolean {
  const field = (bits(word, 0, 6) << 12) | (bits(word, 16, 11) << 1);
  return bits(word, 11, 5) === 0x1e && bits(word, 31, 1) === 1 && ((field - (distance - 4)) & 0x3ffff) <= 2;
}

/** Thumb's three kinds of branch and its `movw`, and then Arm's branch and `movw`. */
const arm: ReferenceTest = (word, distance, low) =>
  isLongThumbBranch(word, distance) ||
  (bits(word, 11, 5) === 0x1c && 2 * gather(word, [0, 11]) === distance - 4) ||
  (bits(word, 12, 4) === 0xd && 2 * gather(word, [0, 8]) === distance - 4) ||
  ((word & 0xfbf0) === 0xf240 && bits(word, 17, 7) === bits(low, 1, 7)) ||
  (bits(word, 25, 3) === 5 && 4 * gather(word, [0, 24]) === ((distance - 8) & ~3)) ||
  (bits(word, 20, 8) === 0x30 && bits(word, 1, 11) === bits(low, 1, 11));

/** A branch, a conditional branch or `adr`, or the `add` that follows an `adrp`. */
const aarch64: ReferenceTest = (word, distance, low) =>
  (bits(word, 26, 5) === 5 && 4 * gather(word, [0, 26]) === distance) ||
  4 * gather(word, [5, 19]) === distance ||
  (bits(word, 22, 10) === 0x244 && bits(word, 10, 12) === bits(low, 0, 12));

/** An address in two halves is compared by its low half, which follows the `auipc` or `lui` that has the other. */
const riscv: ReferenceTest = (word, distance, low) =>
  (bits(word, 0, 7) === 0x6f && 2 * gather(word, [31, 1], [12, 8], [20, 1], [21, 10]) === distance) ||
  (bits(word, 0, 7) === 0x63 && 2 * gather(word, [31, 1], [7, 1], [25, 6], [8, 4]) === distance) ||
  ((word & 0x6003) === 0x2001 &&
    2 * gather(word, [12, 1], [8, 1], [9, 2], [6, 1], [7, 1], [2, 1], [11, 1], [3, 3]) === distance) ||
  ([0x13, 0x67].includes(word & 0x707f) &&
    [low, distance + 4].some((value) => bits(value, 0, 12) === bits(word, 20, 12)));

/** By ELF machine: the test, and how far apart instructions can begin. */
const READERS: Record<number, [ReferenceTest, number]> = {
  [EM_386]: [x86, 1],
  [EM_X86_64]: [x86, 1],
  [EM_ARM]: [arm, 2],
  [EM_AARCH64]: [aarch64, 4],
  [EM_RISCV]: [riscv, 2],
};

/** False only if no branch outside the function, and no stored address, leads to it. */
export function isReferenced(elf: Elf, symbol: ElfSymbol): boolean {
  return !READERS[elf.machine] || symbol.address === elf.entry || countReferences(elf, symbol, 1) > 0;
}

/** How many branches outside the function, and stored addresses, lead to it. It stops counting at `enough`. */
export function countReferences(elf: Elf, { address, size }: ElfSymbol, enough: number): number {
  const reader = READERS[elf.machine];
  if (!reader) return 0;
  const [test, stride] = reader;
  const low = Number(BigInt.asUintN(32, address - elf.offset));
  let count = 0;
  for (const { address: start, content, executable, name } of elf.sections) {
    // Unwinding tables point to every function.
    if (/^\.(eh_frame|ARM\.ex)/.test(name)) continue;
    const padded = Buffer.concat([content, Buffer.alloc(4)]);
    const offset = Number(address - start);
    for (let at = 0; at < content.length; at += stride) {
      if (at >= offset && at < offset + size) continue;
      const word = padded.readUInt32LE(at);
      if (word === low || word === low + 1 || (executable && test(word, offset - at, low))) count++;
      if (count === enough) return count;
    }
  }
  return count;
}
