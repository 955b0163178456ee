/** From an address to its function, file and line. */
import { normalize } from 'node:path';
import { hex } from '../support/hex.js';
import { tryTool } from '../support/tools.js';
import { type Elf, type ElfSymbol, sectionAt } from './elf.js';

export interface SourceLine {
  function: string | null;
  file: string | null;
  line: number | null;
}

/** Finds the function that holds an address or, in code without sized symbols, the label before it. */
export function symbolFinder(elf: Elf): (address: bigint) => ElfSymbol | undefined {
  const rank = (symbol: ElfSymbol): number => 2 * Number(symbol.kind !== 'label') + Number(symbol.global);
  const sorted = elf.symbols.toSorted((a, b) => Number(a.address - b.address) || rank(a) - rank(b));
  const sized = sorted.filter((symbol) => symbol.size > 0);
  return (address) => {
    const holder = lastAtOrBefore(sized, address);
    if (holder && address - holder.address < holder.size) return holder;
    const label = lastAtOrBefore(sorted, address);
    const section = sectionAt(elf, address);
    return label?.size === 0 && section && label.address >= section.address ? label : undefined;
  };
}

function lastAtOrBefore(sorted: readonly ElfSymbol[], address: bigint): ElfSymbol | undefined {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((sorted[middle] as ElfSymbol).address <= address) low = middle + 1;
    else high = middle;
  }
  return sorted[low - 1];
}

/**
 * One answer for each address, from one run of addr2line. Inlined code is charged to the inlined function,
 * whose line it is. `offset` is the one that the file was read with.
 *
 * The host's addr2line reads any architecture's DWARF, but it mistakes foreign symbol tables (ARM's `$t`, the
 * Thumb bit), so a function that is not inlined is named from our own reading of the table.
 */
export async function sourceLines(
  elf: Elf,
  addresses: readonly bigint[],
  offset = 0n,
): Promise<SourceLine[]> {
  if (addresses.length === 0) return [];
  const input = `${addresses.map((address) => hex(BigInt.asUintN(elf.bits, address - offset))).join('\n')}\n`;
  // A file whose DWARF cannot be read still has function names.
  const { stdout } = await tryTool('addr2line', ['-a', '-f', '-i', '-e', elf.path], {
    input,
    maxBuffer: 2 ** 29,
  });
  const answers = stdout.split(/^0x[\da-f]+\n/m).slice(1);
  const symbolAt = symbolFinder(elf);
  return addresses.map((address, index) => {
    const [name = '', place = '', ...callers] = (answers[index] ?? '').trim().split('\n');
    const [, file, line] = /^(.+):([1-9]\d*)(?: \(discriminator \d+\))?$/.exec(place) ?? [];
    return {
      function: callers.length > 0 && name !== '??' ? name : (symbolAt(address)?.name ?? null),
      file: file && file !== '??' ? normalize(file) : null,
      line: line ? Number(line) : null,
    };
  });
}
