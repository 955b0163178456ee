/** An ELF file's functions and lines as its DWARF tells them, less the code that the linker discarded. */
import { between, endOf, type Span } from '../support/spans.js';
import { readUnits, type UnreadDebugInfo } from './debug-files.js';
import type { LineSequence } from './dwarf/line-table.js';
import type { CompilationUnit, FunctionEntry } from './dwarf/units.js';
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
  spans: Span[];
  /** Undefined for a body. */
  caller: FunctionCopy | undefined;
}

export interface DebugInfo {
  /** Each comes after its caller. */
  copies: FunctionCopy[];
  /** By rising address. */
  sequences: LineSequence[];
  unread: UnreadDebugInfo[];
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

/**
 * The line tables of overlays cover the same addresses. A function's own table is the one that begins it on the
 * nearest line from its declaration on.
 */
function sequencesOf({ lines }: CompilationUnit, { start: address }: Span, declared: number): LineSequence[] {
  const distance = ({ rows }: LineSequence): number => {
    const line = rows.find((row) => row.address === address)?.line ?? -1;
    return line >= declared ? line - declared : Number.MAX_SAFE_INTEGER;
  };
  return lines.sequences
    .filter((sequence) => sequence.address <= address && address < sequence.end)
    .sort((a, b) => distance(a) - distance(b))
    .slice(0, 1);
}

export function readDebugInfo(elf: Elf): DebugInfo {
  const { units, unread } = readUnits(elf);
  const entries = new Map(units.flatMap(({ functions }) => [...functions]));
  const inherited = <Key extends keyof FunctionEntry>(
    entry: FunctionEntry,
    key: Key,
  ): FunctionEntry[Key] | undefined => {
    let from: FunctionEntry | undefined = entry;
    for (let hops = 0; from && from[key] === undefined && hops < MAX_ORIGINS; hops++)
      from = entries.get(from.origin ?? -1);
    return from?.[key];
  };
  const moved = (address: bigint): bigint => BigInt.asUintN(elf.bits, address + elf.offset);
  // Discarded code shares address 0, and overlays share theirs, so there the symbol table says whose an address is.
  const shared = elf.symbols.filter(
    ({ address, kind }) => (elf.overlay || address === moved(0n)) && kind !== 'object',
  );
  const hasSymbolAt = (linked: bigint, symbol: string): boolean =>
    shared.some(
      ({ address, name }) =>
        address === moved(linked) &&
        (withoutCloneSuffix(name) === symbol || name.includes(`L${symbol.length}${symbol}`)),
    );
  // An assembler leaves the Thumb bit in a function's address.
  const even = (span: Span): Span => (elf.machine === EM_ARM ? between(span.start & ~1n, endOf(span)) : span);

  const kept = new Map<FunctionEntry, FunctionCopy>();
  const sequences = units.flatMap((unit) => {
    const dropped: bigint[] = [];
    let hasCodeAtZero = false;
    const ofOverlay = new Set<LineSequence>();
    for (const entry of unit.functions.values()) {
      const symbol = inherited(entry, 'linkageName') ?? inherited(entry, 'name');
      const caller = entry.caller && kept.get(entry.caller);
      if (!symbol || (entry.caller ? !caller : entry.spans.length === 0)) continue;
      const spans = entry.spans.map(even);
      const isLinked = ({ start: address, bytes }: Span): boolean =>
        bytes > 0 &&
        (address === 0n || elf.overlay
          ? hasSymbolAt(address, symbol)
          : sectionAt(elf, moved(address)) !== undefined);
      if (caller || spans.some(isLinked)) {
        kept.set(entry, { symbol, file: inherited(entry, 'file'), unit: unit.path, spans, caller });
        for (const span of elf.overlay && !caller ? spans.filter(isLinked) : [])
          for (const sequence of sequencesOf(unit, span, inherited(entry, 'line') ?? 0))
            ofOverlay.add(sequence);
        hasCodeAtZero ||= spans.some(({ start }) => start === 0n);
      } else dropped.push(...spans.map(({ bytes }) => BigInt(bytes)));
    }
    return elf.overlay ? [...ofOverlay] : keptSequences(unit, dropped, hasCodeAtZero);
  });
  sequences.sort((a, b) => Number(a.address - b.address));
  // Discarded assembly has no function to be known by, but it shows by overlapping the code that was kept.
  const firstOther = sequences.find(({ address }) => address !== 0n)?.address;
  return {
    copies: [...kept.values()],
    unread,
    sequences: sequences.filter(
      ({ address, end }) => address !== 0n || firstOther === undefined || end <= firstOther,
    ),
  };
}
