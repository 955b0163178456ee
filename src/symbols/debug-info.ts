/** An ELF file's functions and lines as its DWARF tells them, less the code that the linker discarded. */
import type { LineSequence } from './dwarf/line-table.js';
import { type CodeSpan, type CompilationUnit, type FunctionEntry, readUnits } from './dwarf/units.js';
import { type Elf, EM_ARM, sectionAt } from './elf.js';
import { withoutCloneSuffix } from './source-names.js';

/** A function's body, or a copy that was inlined. Its addresses are those that the file was linked for. */
export interface FunctionCopy {
  /** Mangled, where the language mangles. */
  symbol: string;
  /** The file that defines it, which may be a header. */
  file: string | undefined;
  /** The file that was compiled. */
  unit: string;
  spans: CodeSpan[];
  /** Undefined for a body. */
  caller: FunctionCopy | undefined;
}

export interface DebugInfo {
  /** Each comes after its caller. */
  copies: FunctionCopy[];
  /** By rising address. */
  sequences: LineSequence[];
}

const MAX_ORIGINS = 8;

/**
 * The linker leaves the line tables of discarded code at address 0, where many boards have their flash.
 * `dropped` holds the lengths of the unit's discarded functions.
 */
function keptSequences(
  { lines }: CompilationUnit,
  dropped: bigint[],
  hasCodeAtZero: boolean,
): LineSequence[] {
  return lines.sequences.filter(
    ({ address, end }) =>
      end > address && (address !== 0n || dropped.length === 0 || (hasCodeAtZero && !dropped.includes(end))),
  );
}

export function readDebugInfo(elf: Elf): DebugInfo {
  const units = readUnits(elf.debugSection);
  const entries = new Map(units.flatMap(({ functions }) => [...functions]));
  const inherited = (entry: FunctionEntry, key: 'name' | 'linkageName' | 'file'): string | undefined => {
    let from: FunctionEntry | undefined = entry;
    for (let hops = 0; from && from[key] === undefined && hops < MAX_ORIGINS; hops++)
      from = entries.get(from.origin ?? -1);
    return from?.[key];
  };
  const moved = (address: bigint): bigint => BigInt.asUintN(elf.bits, address + elf.offset);
  const atZero = elf.symbols
    .filter(({ address, kind }) => address === moved(0n) && kind !== 'object')
    .map(({ name }) => withoutCloneSuffix(name));
  // An assembler leaves the Thumb bit in a function's address.
  const even = ({ address, end }: CodeSpan): CodeSpan => ({
    address: elf.machine === EM_ARM ? address & ~1n : address,
    end,
  });

  const kept = new Map<FunctionEntry, FunctionCopy>();
  const sequences = units.flatMap((unit) => {
    const dropped: bigint[] = [];
    let hasCodeAtZero = false;
    for (const entry of unit.functions.values()) {
      const symbol = inherited(entry, 'linkageName') ?? inherited(entry, 'name');
      const caller = entry.caller && kept.get(entry.caller);
      if (!symbol || (entry.caller ? !caller : entry.spans.length === 0)) continue;
      const spans = entry.spans.map(even);
      const isLinked = ({ address, end }: CodeSpan): boolean =>
        end > address &&
        (address === 0n ? atZero.includes(symbol) : sectionAt(elf, moved(address)) !== undefined);
      if (caller || spans.some(isLinked)) {
        kept.set(entry, { symbol, file: inherited(entry, 'file'), unit: unit.path, spans, caller });
        hasCodeAtZero ||= spans.some(({ address }) => address === 0n);
      } else dropped.push(...spans.map(({ address, end }) => end - address));
    }
    return keptSequences(unit, dropped, hasCodeAtZero);
  });
  sequences.sort((a, b) => Number(a.address - b.address));
  // Discarded assembly has no function to be known by, but it shows by overlapping the code that was kept.
  const firstOther = sequences.find(({ address }) => address !== 0n)?.address;
  return {
    copies: [...kept.values()],
    sequences: sequences.filter(
      ({ address, end }) => address !== 0n || firstOther === undefined || end <= firstOther,
    ),
  };
}
