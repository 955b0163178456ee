/** A target's ELF files, and the names in its settings turned into addresses. */
import { ARCHITECTURES } from '../../qemu/architectures.js';
import type { AddressRange } from '../../qemu/stepper.js';
import { UserError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { nearest } from '../../support/suggest.js';
import { type Elf, type ElfSymbol, readElf } from '../../symbols/elf.js';
import type { Recipe, RecipeFile } from '../types.js';
import { type ExternalSettings, settingsOf } from './settings.js';

export interface ProgramFile extends Elf {
  name: string;
  offset: bigint;
  /** From its first instruction to its last. */
  code: AddressRange;
  /** QEMU loads it itself. */
  booted: boolean;
}

export interface CodePlace {
  /** As the user wrote it. */
  text: string;
  address: bigint;
  /** Whose symbol it is. A bare address belongs to no file, and counts in every address space. */
  file?: ProgramFile;
}

export interface Program {
  recipe: Recipe;
  settings: ExternalSettings;
  files: ProgramFile[];
  /** Undefined for the machine's first instruction. */
  start: CodePlace | undefined;
  end: CodePlace | undefined;
  failStop: CodePlace | undefined;
  /** By index in `settings.verdicts`. */
  markers: (CodePlace | undefined)[];
  functions: { file: ProgramFile; symbol: ElfSymbol }[] | undefined;
}

const NUMBER = '0x[\\da-f_]+|\\d+';
const toAddress = (text: string): bigint => BigInt(text.replaceAll('_', ''));

function findSymbol(
  files: readonly ProgramFile[],
  key: string,
  text: string,
): { file: ProgramFile; symbol: ElfSymbol } {
  if (files.length === 0)
    throw new UserError(`${key}: "${text}" needs an ELF file in symbols, or give an address`);
  const named = files.filter(({ name }) => text.startsWith(`${name}:`));
  const name = named[0] ? text.slice(named[0].name.length + 1).trim() : text;
  const searched = named[0] ? named : files;
  const found = searched.flatMap((file) =>
    file.symbols
      .filter((symbol) => symbol.name === name)
      .filter((symbol, index, all) => all.findIndex(({ address }) => address === symbol.address) === index)
      .map((symbol) => ({ file, symbol })),
  );
  if (found.length > 1) {
    const places = found.slice(0, 5).map(({ file, symbol }) => `${hex(symbol.address)} in ${file.name}`);
    throw new UserError(
      `${key}: the symbol "${name}" is ambiguous: ${places.join(', ')}. Write FILE:SYMBOL or an address`,
    );
  }
  if (found[0]) return found[0];
  const known = searched.flatMap(({ symbols }) => symbols.map((symbol) => symbol.name));
  const guess = nearest(name, known);
  const help = guess ? `; did you mean "${guess}"?` : known.length === 0 ? ', which has no symbols' : '';
  throw new UserError(
    `${key}: unknown symbol "${name}" in ${searched.map((file) => file.name).join(', ')}${help}`,
  );
}

function findPlace(
  { arch }: ExternalSettings,
  files: readonly ProgramFile[],
  key: string,
  text: string,
): CodePlace {
  // The low bit of an address of code selects Thumb.
  const code = (address: bigint): bigint => (arch === 'arm' ? address & ~1n : address);
  if (new RegExp(`^(${NUMBER})$`, 'i').test(text)) {
    const { bits } = ARCHITECTURES[arch];
    const address = toAddress(text);
    if (address >> BigInt(bits)) throw new UserError(`${key}: the address ${text} does not fit ${bits} bits`);
    return { text: hex(address), address: code(address) };
  }
  const [, name = text, offset = '0'] = new RegExp(`^(.+?)\\s*\\+\\s*(${NUMBER})$`, 'i').exec(text) ?? [];
  const { file, symbol } = findSymbol(files, key, name);
  return { text, file, address: code(symbol.address + toAddress(offset)) };
}

function codeOf(elf: Elf): AddressRange {
  const code = elf.sections
    .filter(({ executable }) => executable)
    .sort((a, b) => Number(a.address - b.address));
  const last = code.at(-1);
  return { first: code[0]?.address ?? 1n, last: last ? last.address + BigInt(last.size - 1) : 0n };
}

export function loadProgram(recipe: Recipe): Program {
  const settings = settingsOf(recipe);
  const files = settings.symbols.map(({ role, name, offset }): ProgramFile => {
    const { path, sha256 } = recipe.files[role] as RecipeFile;
    const elf = readElf(path, name, BigInt(offset));
    const booted = [recipe.files.kernel, recipe.files.bios].some((file) => file?.sha256 === sha256);
    return { ...elf, name, offset: BigInt(offset), code: codeOf(elf), booted };
  });
  const place = (key: string, text: string | undefined): CodePlace | undefined =>
    text === undefined ? undefined : findPlace(settings, files, key, text);
  const [first] = files;
  const program = {
    recipe,
    settings,
    files,
    start:
      place('start', settings.start) ??
      (first && { text: `the entry point of ${first.name}`, address: first.entry, file: first }),
    end: place('end', settings.end),
    failStop: place('fail-stop', settings.failStop),
    markers: settings.verdicts.map((rule, index) => place(`verdicts[${index}]`, rule.symbol ?? rule.address)),
    functions: settings.functions?.map((name) =>
      findSymbol(settings.component ? files.slice(0, 1) : files, 'functions', name),
    ),
  };
  const { start, end } = program;
  if (start && start.address === end?.address && start.file === end.file) {
    throw new UserError(`start and end are both ${hex(start.address)}, so the window is empty`);
  }
  return program;
}
