/** From the names and addresses in a target to the code and data that they mean. */

import { ARCHITECTURES } from '../../../qemu/architectures.js';
import { UserError } from '../../../support/errors.js';
import { hex } from '../../../support/hex.js';
import { holds, type Span } from '../../../support/spans.js';
import { nearest } from '../../../support/suggest.js';
import { type Elf, type ElfSymbol, sectionAt } from '../../../symbols/elf.js';
import { symbolFinder } from '../../../symbols/lines.js';
import { lookUp } from '../../../symbols/lookup.js';
import { type Named, namesOf } from '../../../symbols/names.js';
import { isSplitOff } from '../../../symbols/source-names.js';
import { idleAddressesAt } from './idle-places.js';
import type { ExternalSettings } from './settings.js';

export interface ProgramFile extends Elf {
  /** Among the target's files. An ELF file and its overlays share one. */
  role: string;
  name: string;
  /** From its first instruction to its last. */
  code: Span;
  /** QEMU loads it itself. */
  booted: boolean;
}

export interface CodePlace {
  /** As the user wrote it. */
  text: string;
  address: bigint;
  /** `address`, and the entries of the function's clones. */
  addresses: bigint[];
  /** Whose symbol it is. A bare address belongs to no file, and counts in every address space. */
  file?: ProgramFile;
  /** The functions into which it was inlined, and whose calls therefore do not come here. */
  inlinedInto?: string[];
}

export interface DataPlace {
  address: bigint;
  bytes: number;
}

export interface FoundName extends Named {
  file: ProgramFile;
}

type FoundSymbol = FoundName & { symbol: ElfSymbol };
export type CodeTest = (file: Elf | undefined, pc: bigint) => boolean;

const NUMBER = '0x[\\da-f_]+|\\d+';
const ADDRESS = new RegExp(`^(${NUMBER})$`, 'i');
const WITH_OFFSET = new RegExp(`^(.+?)\\s*\\+\\s*(${NUMBER})$`, 'i');
const WITH_IDLE = /^(.+?)\s*\+\s*idle$/i;
const toAddress = (text: string): bigint => BigInt(text.replaceAll('_', ''));
const distinct = <Item>(items: Item[]): Item[] => [...new Set(items)];
const hasSymbol = (found: FoundName): found is FoundSymbol => found.symbol !== undefined;

/** The first ELF file, with its overlays. */
export const partsOfFirst = (files: readonly ProgramFile[]): ProgramFile[] =>
  files.filter(({ role }) => role === files[0]?.role);

/** Gives a test for whether an instruction belongs to one of these functions. A label reaches to the next symbol. */
export function coverageOf(functions: readonly (Named & { file: Elf })[]): CodeTest {
  const tests = new Map(
    distinct(functions.map(({ file }) => file)).map((file) => {
      const own = functions.filter((each) => each.file === file);
      const starts = new Set(own.map(({ symbol }) => symbol?.address ?? -1n));
      const spans = own.flatMap(({ inlined }) => inlined?.spans ?? []);
      const symbolAt = symbolFinder(file);
      const test = (pc: bigint): boolean =>
        starts.has(symbolAt(pc)?.address ?? -2n) || spans.some((span) => holds(span, pc));
      return [file, test];
    }),
  );
  return (file, pc) => (file && tests.get(file)?.(pc)) ?? false;
}

/** `key` is the target's key that the text was given for, and opens every error. */
export class UnknownSymbol extends UserError {
  constructor(
    message: string,
    /** The name is close to another, or the files have no symbols at all. */
    readonly looksMistaken: boolean,
  ) {
    super(message);
  }
}

export class PlaceFinder {
  /** Set once a name has meant more than the symbol of that very name. */
  meansCopies = false;

  constructor(
    private readonly settings: ExternalSettings,
    private readonly files: readonly ProgramFile[],
  ) {}

  code(key: string, text: string): CodePlace {
    const even = (address: bigint): bigint => address & ~ARCHITECTURES[this.settings.arch].codeTagBits;
    if (ADDRESS.test(text)) {
      const address = this.#address(key, text);
      return { text: hex(address), address: even(address), addresses: [even(address)] };
    }
    const [, waiting] = WITH_IDLE.exec(text) ?? [];
    if (waiting) return this.#idle(key, text, waiting);
    const [, name = text, offset] = WITH_OFFSET.exec(text) ?? [];
    const { found, exact } = this.#one(key, name);
    const whole = found.filter(hasSymbol).filter((each) => exact.includes(each) || !isSplitOff(each.raw));
    const inlinedInto = distinct(
      found.flatMap(({ name, inlined }) => (inlined && inlined.into !== name ? inlined.into : [])),
    );
    const [main] = [...exact, ...whole];
    if (!main) {
      const callers = inlinedInto.length > 0 ? ` (in ${inlinedInto.slice(0, 3).join(', ')})` : '';
      throw new UserError(
        `${key}: "${name}" was inlined at all its call sites${callers}, so it has no one instruction at which it begins. ` +
          'Mark it __attribute__((noinline)), or name another place',
      );
    }
    const entries = offset ? [main] : [main, ...this.#widen(exact, whole)];
    const addresses = distinct(entries.map(({ symbol }) => even(symbol.address + toAddress(offset ?? '0'))));
    return {
      text,
      file: main.file,
      address: addresses[0] as bigint,
      addresses,
      inlinedInto: offset ? [] : inlinedInto,
    };
  }

  data(key: string, text: string, bytes: number | undefined): DataPlace {
    const [, name = text, offset = '0'] = WITH_OFFSET.exec(text) ?? [];
    const symbol = ADDRESS.test(text) ? undefined : this.#one(key, name).found.find(hasSymbol)?.symbol;
    if (symbol?.kind === 'function' && !bytes)
      throw new UserError(`${key}: "${name}" is a function, and memory needs a variable`);
    if (symbol?.threadLocal)
      throw new UserError(
        `${key}: "${name}" is thread-local, so the ELF file does not say where it is. Give the address of its copy, and bytes`,
      );
    const size = bytes ?? (symbol?.size ?? 0) - Number(toAddress(offset));
    if (size <= 0 || (!symbol && !ADDRESS.test(text)))
      throw new UserError(`${key}: "${text}" has no size, so the verdict needs bytes`);
    return { address: symbol ? symbol.address + toAddress(offset) : this.#address(key, text), bytes: size };
  }

  /** The code that a name or pattern means, with all its clones, overloads and inlined copies. */
  functions(key: string, text: string): FoundName[] {
    const files = this.settings.component ? partsOfFirst(this.files) : this.files;
    const { found, exact, pattern } = this.#find(key, text, files);
    const code = found.filter(
      ({ file, symbol }) => !symbol || (symbol.kind !== 'object' && sectionAt(file, symbol.address)),
    );
    if (code.length === 0) throw new UserError(`${key}: "${text}" names data, and no function`);
    if (pattern) return code;
    const kept = this.#widen(exact, code);
    this.#refuseAmbiguity(key, text, kept, ({ name }) => name.replace(/<.*>/, ''));
    return kept;
  }

  /** `FUNCTION+idle`: each instruction at which the function spins or sleeps. */
  #idle(key: string, text: string, name: string): CodePlace {
    const { file, addresses: entries } = this.code(key, name);
    const addresses = entries.flatMap((entry) =>
      file ? idleAddressesAt(file, this.settings.arch, entry) : [],
    );
    if (addresses[0] === undefined)
      throw new UserError(
        `${key}: "${name}" has no empty endless loop and no wait for an interrupt, which "${text}" would mean`,
      );
    return { text, file, address: addresses[0], addresses, inlinedInto: [] };
  }

  #address(key: string, text: string): bigint {
    const { bits } = ARCHITECTURES[this.settings.arch];
    const address = toAddress(text);
    if (address >> BigInt(bits)) throw new UserError(`${key}: the address ${text} does not fit ${bits} bits`);
    return address;
  }

  /** A stored target spec that lacks `withCopies` keeps its meaning: the symbol of that very name, if there is one. */
  #widen<Found extends FoundName>(exact: Found[], all: Found[]): Found[] {
    if (exact.length === 0 || all.every((each) => exact.includes(each))) return all;
    this.meansCopies = true;
    return this.settings.withCopies ? all : exact;
  }

  #one(key: string, text: string): { found: FoundName[]; exact: FoundSymbol[] } {
    const { found, exact, pattern } = this.#find(key, text, this.files);
    if (pattern)
      throw new UserError(`${key}: "${text}" is a pattern, and only functions and exclude take patterns`);
    const [first] = exact.length > 0 ? exact : found.filter(hasSymbol);
    this.#refuseAmbiguity(key, text, exact.length > 0 ? exact : found, ({ signature }) => signature);
    // Another file's static function of the same name is not a copy of this one.
    const isSame = (each: FoundName): boolean =>
      !first ||
      each === first ||
      (each.file === first.file && each.symbol?.kind !== 'object' && each.files[0] === first.files[0]);
    return { found: found.filter(isSame), exact };
  }

  /** Symbols at several addresses are one thing only if they are copies of one function of the source. */
  #refuseAmbiguity(
    key: string,
    text: string,
    found: FoundName[],
    nameOf: (found: FoundName) => string,
  ): void {
    const symbols = found.filter(hasSymbol);
    const identity = (each: FoundSymbol): string => {
      // The symbol table alone gives only a base name, which two folders may share.
      const isCode = each.symbol.kind === 'function' && each.files.length > (each.raw.includes('.') ? 0 : 1);
      const origin = isCode
        ? each.files[0]
        : each.symbol.kind === 'function' && each.symbol.global
          ? ''
          : each.symbol.address;
      return `${this.files.indexOf(each.file)} ${origin} ${nameOf(each)}`;
    };
    // With no debugging information, only its clones know which source file a global function is from.
    const originals = symbols.filter(({ raw }) => !raw.includes('.'));
    const rivals = originals.length > 0 ? originals : symbols;
    const kinds = [...new Map(rivals.map((each) => [identity(each), each])).values()];
    if (distinct(kinds.map(({ file, symbol }) => `${file.path} ${symbol.address}`)).length <= 1) return;
    const places = kinds.slice(0, 5).map(({ file, symbol }) => `${hex(symbol.address)} in ${file.name}`);
    const spellings = kinds.map(({ file, files, signature, name }) => {
      if (kinds.some((other) => other.file.role !== file.role)) return `${file.name}:${name}`;
      if (distinct(kinds.map((other) => other.signature)).length > 1) return signature;
      const [last, folder] = (files[0] ?? '').split('/').reverse();
      const isShared = kinds.filter((other) => other.files[0]?.split('/').at(-1) === last).length > 1;
      return last && `${isShared && folder ? `${folder}/` : ''}${last}:${name}`;
    });
    const advice =
      distinct(spellings).length === kinds.length ? `, as in "${spellings[0]}" or "${spellings[1]}",` : '';
    throw new UserError(
      `${key}: the symbol "${text}" is ambiguous: ${places.join(', ')}. Write FILE:SYMBOL${advice} or an address`,
    );
  }

  #find(
    key: string,
    text: string,
    files: readonly ProgramFile[],
  ): { found: FoundName[]; exact: FoundSymbol[]; pattern: boolean } {
    if (files.length === 0)
      throw new UserError(`${key}: "${text}" needs an ELF file in symbols, or give an address`);
    const named = files.filter(({ name }) => text.startsWith(`${name}:`) && !text.startsWith(`${name}::`));
    const name = named[0] ? text.slice(named[0].name.length + 1).trim() : text;
    const searched = named[0] ? named : files;
    const { found: names, owners, pattern } = lookUp(searched, name);
    const found = names.map((each) => ({ ...each, file: owners.get(each) as ProgramFile }));
    if (found.length > 0)
      return { found, exact: found.filter(hasSymbol).filter(({ raw }) => raw === name), pattern };

    const where = searched.map((file) => file.name).join(', ');
    if (pattern) throw new UserError(`${key}: the pattern "${name}" matches nothing in ${where}`);
    const known = distinct(searched.flatMap((file) => namesOf(file).all.map((each) => each.name)));
    const bare = name.replace(/^.+\.\w+:(?!:)\s*/, '');
    const sources =
      bare === name
        ? []
        : distinct(lookUp(searched, bare).found.flatMap((each) => each.files[0]?.split('/').at(-1) ?? []));
    const guess = sources[0]
      ? `${sources[0]}:${bare}`
      : /^[\da-f]{6,}$/i.test(name)
        ? `0x${name}`
        : nearest(bare, known);
    const help = guess ? `; did you mean "${guess}"?` : known.length === 0 ? ', which has no symbols' : '';
    throw new UnknownSymbol(`${key}: unknown symbol "${name}" in ${where}${help}`, help !== '');
  }
}
