/** From an address to its function, file and line, or to its variable. */

import { countLeading } from '../support/search.js';
import { holds } from '../support/spans.js';
import type { FunctionCopy } from './debug-info.js';
import { type Elf, type ElfSymbol, sectionAt } from './elf.js';
import { namesOf } from './names.js';

export interface SourceLine {
  function: string | null;
  file: string | null;
  line: number | null;
}

/** Of several names for one address, the best is a sized one, then one that is not weak, then a global one. */
const rank = ({ kind, weak, global }: ElfSymbol): number =>
  4 * Number(kind !== 'label') + 2 * Number(!weak) + Number(global);

/** Finds the function that holds an address or, in code without sized symbols, the label before it. */
export function symbolFinder(elf: Elf): (address: bigint) => ElfSymbol | undefined {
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

/** A linker script's mark at an edge of a section, such as `_edata` or `bss_start`. It is no variable. */
function isLinkerMark({ name, size, global }: ElfSymbol): boolean {
  return size === 0 && global && /^_|^[se](data|bss)$|(^|_)(start|begin|end)$/i.test(name);
}

/** Finds the variable that holds an address, under its name in the source, and how far into it the address is. */
export function variableFinder(elf: Elf): (address: bigint) => { name: string; offset: number } | undefined {
  const symbolAt = symbolFinder({ ...elf, symbols: elf.symbols.filter((symbol) => !isLinkerMark(symbol)) });
  return (address) => {
    const symbol = symbolAt(address);
    return (
      symbol && { name: namesOf(elf).sourceName(symbol.name).name, offset: Number(address - symbol.address) }
    );
  };
}

function lastAtOrBefore<Item extends { address: bigint }>(
  sorted: readonly Item[],
  address: bigint,
): Item | undefined {
  return sorted[countLeading(sorted, (item) => item.address <= address) - 1];
}

/** Finds the innermost inlined copy at an address that the file was linked for. */
function inlinedFinder(copies: readonly FunctionCopy[]): (address: bigint) => FunctionCopy | undefined {
  const inside = new Map<FunctionCopy | undefined, FunctionCopy[]>();
  for (const copy of copies) {
    if (!inside.has(copy.caller)) inside.set(copy.caller, []);
    inside.get(copy.caller)?.push(copy);
  }
  const bodies = (inside.get(undefined) ?? [])
    .flatMap((copy) => copy.spans.map(({ start }) => ({ address: start, copy })))
    .sort((a, b) => Number(a.address - b.address));
  return (address) => {
    const innermost = (outer: FunctionCopy): FunctionCopy | undefined => {
      for (const copy of inside.get(outer) ?? []) {
        if (copy.spans.some((span) => holds(span, address))) return innermost(copy) ?? copy;
      }
      return undefined;
    };
    const body = lastAtOrBefore(bodies, address);
    return body && innermost(body.copy);
  };
}

/** One answer for each address. Inlined code is charged to the inlined function, whose line it is. */
export async function sourceLines(
  elf: Elf,
  addresses: readonly bigint[],
  offset: bigint = elf.offset,
): Promise<SourceLine[]> {
  if (addresses.length === 0) return [];
  const { debug, sourceName } = namesOf(elf);
  const [symbolAt, inlinedAt] = [symbolFinder(elf), inlinedFinder(debug.copies)];
  return addresses.map((address) => {
    const linked = BigInt.asUintN(elf.bits, address - offset);
    const sequence = sectionAt(elf, address) && lastAtOrBefore(debug.sequences, linked);
    const row = sequence && linked < sequence.end ? lastAtOrBefore(sequence.rows, linked) : undefined;
    const symbol = inlinedAt(linked)?.symbol ?? symbolAt(address)?.name;
    return {
      function: symbol === undefined ? null : sourceName(symbol).name,
      file: (row?.line && row.file) || null,
      line: row?.line || null,
    };
  });
}
