/** Everything in an ELF file that has a name, under the name that its source gives it. */
import type { Span } from '../support/spans.js';
import { type DebugInfo, type FunctionCopy, readDebugInfo } from './debug-info.js';
import { type Elf, type ElfSymbol, sectionAt } from './elf.js';
import { type SourceName, sourceNamesOf } from './source-names.js';

/** A symbol, or an inlined copy of a function. */
export interface Named extends SourceName {
  /** As the toolchain wrote it. */
  raw: string;
  /** The source files that it is known by: the one that defines it, and then the one that was compiled. */
  files: string[];
  /** Undefined for an inlined copy. */
  symbol: ElfSymbol | undefined;
  /** For an inlined copy, the function whose body holds it, and the copy's instructions. */
  inlined: { into: string; spans: Span[] } | undefined;
}

export interface NameIndex {
  all: Named[];
  debug: DebugInfo;
  sourceName(symbol: string): SourceName;
}

/** A function, with its clones and inlined copies. */
export interface FunctionSummary {
  name: string;
  file: string | undefined;
  /** Of its out-of-line code. */
  bytes: number;
  /** Whether all its calls go through a symbol, so that it can be a `start`, an `end` or a verdict. */
  reliable: boolean;
}

const indexes = new WeakMap<readonly ElfSymbol[], NameIndex>();

function buildIndex(elf: Elf): NameIndex {
  const debug = readDebugInfo(elf);
  const sourceName = sourceNamesOf([
    ...elf.symbols.map(({ name }) => name),
    ...debug.copies.map(({ symbol }) => symbol),
  ]);
  const moved = (address: bigint): bigint => BigInt.asUintN(elf.bits, address + elf.offset);
  const bodies = new Map<bigint, FunctionCopy>();
  for (const copy of debug.copies)
    for (const { start } of copy.caller ? [] : copy.spans) bodies.set(moved(start), copy);
  const present = (...files: (string | undefined)[]): string[] => files.filter((file) => file !== undefined);
  const bodyOf = (copy: FunctionCopy): FunctionCopy => (copy.caller ? bodyOf(copy.caller) : copy);

  const symbols = elf.symbols.map((symbol): Named => {
    const body = symbol.kind === 'object' ? undefined : bodies.get(symbol.address);
    const files = present(body?.file, body?.unit, symbol.source);
    return { ...sourceName(symbol.name), raw: symbol.name, files, symbol, inlined: undefined };
  });
  // GCC gives a static C++ function no mangled name in DWARF. Where it has a body, the symbol supplies one.
  const mangledAs = new Map<string, string>();
  for (const { name, address, kind } of elf.symbols) {
    const body = kind === 'function' && name.startsWith('_Z') ? bodies.get(address) : undefined;
    if (body && name.includes(`${body.symbol.length}${body.symbol}`))
      mangledAs.set(`${body.unit} ${body.symbol}`, name);
  }
  for (const copy of debug.copies) copy.symbol = mangledAs.get(`${copy.unit} ${copy.symbol}`) ?? copy.symbol;
  const copies = debug.copies
    .filter(({ caller }) => caller)
    .map(
      (copy): Named => ({
        ...sourceName(copy.symbol),
        raw: copy.symbol,
        files: present(copy.file, copy.unit),
        symbol: undefined,
        inlined: {
          into: sourceName(bodyOf(copy).symbol).name,
          spans: copy.spans.map(({ start, bytes }) => ({ start: moved(start), bytes })),
        },
      }),
    );
  return { all: [...symbols, ...copies], debug, sourceName };
}

/** Reads the file's DWARF the first time that it is asked. */
export function namesOf(elf: Elf): NameIndex {
  const index = indexes.get(elf.symbols) ?? buildIndex(elf);
  indexes.set(elf.symbols, index);
  return index;
}

/** The file's functions that have a symbol, by address. */
export function listFunctions(elf: Elf): FunctionSummary[] {
  const { all } = namesOf(elf);
  const inlined = new Set(
    all.filter(({ name, inlined }) => inlined && inlined.into !== name).map(({ name }) => name),
  );
  const found = new Map<string, FunctionSummary>();
  const functions = all.flatMap(({ symbol, name, files }) =>
    symbol?.kind === 'function' && sectionAt(elf, symbol.address) ? [{ symbol, name, file: files[0] }] : [],
  );
  for (const { symbol, name, file } of functions.sort((a, b) =>
    Number(a.symbol.address - b.symbol.address),
  )) {
    const key = `${file} ${name}`;
    found.set(key, {
      name,
      file,
      bytes: (found.get(key)?.bytes ?? 0) + symbol.size,
      reliable: !inlined.has(name),
    });
  }
  return [...found.values()];
}
