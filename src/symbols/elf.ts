/** Reads what the runner needs from an ELF file of any architecture: its sections and symbols. */
import { readFileSync } from 'node:fs';
import { inflateSync } from 'node:zlib';
import { describeSystemError, UserError } from '../support/errors.js';

export interface ElfSection {
  name: string;
  address: bigint;
  size: number;
  writable: boolean;
  executable: boolean;
  /** Empty for a section that is only zeroed at load. */
  content: Buffer;
}

export interface ElfSymbol {
  name: string;
  /** Without the low bit that marks a Thumb function. */
  address: bigint;
  /** 0 for an assembly label. */
  size: number;
  kind: 'function' | 'object' | 'label';
  global: boolean;
  /** A default that another definition may replace, as the handlers in a vector table often are. */
  weak: boolean;
  /** For a static symbol, the base name of the file that was compiled. */
  source?: string;
}

export interface Elf {
  path: string;
  bits: 32 | 64;
  /** The header's e_machine. */
  machine: number;
  entry: bigint;
  /** Those that occupy the guest's memory. */
  sections: ElfSection[];
  symbols: ElfSymbol[];
  /** Where the file's bytes are loaded. Initialised data has a copy in flash, away from its section. */
  loaded: { address: bigint; size: number }[];
  /** How far the file was moved from the addresses that it was linked for. */
  offset: bigint;
  /** The content of a section such as `.debug_info`. Empty if the file has none. */
  debugSection(name: string): Buffer;
}

export const EM_ARM = 40;
const SHT = { symtab: 2, nobits: 8, dynsym: 11 };
const SHF = { write: 1, alloc: 2, execute: 4, tls: 0x400, compressed: 0x800 };
const [STT_FILE, STB_WEAK, ELFCOMPRESS_ZLIB] = [4, 2, 1];
const PT_LOAD = 1;
const SYMBOL_KINDS = ['label', 'object', 'function'] as const;
/** ARM's and RISC-V's marks for "code starts here" and "data starts here", and the assembler's own labels. */
const ASSEMBLER_SYMBOL = /^(\$[adtx]|\.L)/;

export function isElf(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, 4) === '\x7fELF';
}

/** `shownAs` names the file in messages, and `offset` moves it to where the guest has relocated it. */
export function readElf(path: string, shownAs: string = path, offset = 0n): Elf {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    throw new UserError(`cannot read ${shownAs}: ${describeSystemError(error)}`);
  }
  if (!isElf(bytes)) throw new UserError(`${shownAs} is not an ELF file`);
  if (bytes[5] === 2)
    throw new UserError(`${shownAs} is big-endian, and only little-endian guests are supported`);
  try {
    return { path, ...parse(bytes, offset) };
  } catch (error) {
    if (error instanceof RangeError) throw new UserError(`${shownAs} is a truncated or damaged ELF file`);
    throw error;
  }
}

function parse(bytes: Buffer, offset: bigint): Omit<Elf, 'path'> {
  const bits = bytes.readUInt8(4) === 2 ? 64 : 32;
  const size = bits / 8;
  const word = (at: number): bigint =>
    bits === 64 ? bytes.readBigUInt64LE(at) : BigInt(bytes.readUInt32LE(at));
  const count = (at: number): number => Number(word(at));
  const slice = (at: number, length: number): Buffer => {
    if (at + length > bytes.length) throw new RangeError('past the end of the file');
    return bytes.subarray(at, at + length);
  };
  const table = (start: number, sizeAt: number): number[] =>
    Array.from({ length: bytes.readUInt16LE(sizeAt + 2) }, (_, i) => start + i * bytes.readUInt16LE(sizeAt));
  const machine = bytes.readUInt16LE(18);
  const moved = (address: bigint): bigint => BigInt.asUintN(bits, address + offset);
  const code = (address: bigint): bigint => moved(machine === EM_ARM ? address & ~1n : address);

  const headers = table(count(24 + 2 * size), 34 + 3 * size).map((at) => ({
    name: bytes.readUInt32LE(at),
    type: bytes.readUInt32LE(at + 4),
    flags: bytes.readUInt32LE(at + 8),
    address: word(at + 8 + size),
    start: count(at + 8 + 2 * size),
    size: count(at + 8 + 3 * size),
    link: bytes.readUInt32LE(at + 8 + 4 * size),
  }));
  const text = (strings: number, at: number): string => {
    const start = (headers[strings]?.start ?? bytes.length) + at;
    return bytes.toString('utf8', start, Math.max(start, bytes.indexOf(0, start)));
  };

  const sectionName = (header: { name: number }): string =>
    text(bytes.readUInt16LE(38 + 3 * size), header.name);
  const debugSection = (name: string): Buffer => {
    const header = headers.find((each) => each.type !== SHT.nobits && sectionName(each) === name);
    if (!header) return Buffer.alloc(0);
    const content = slice(header.start, header.size);
    if (!(header.flags & SHF.compressed)) return content;
    return content.readUInt32LE() === ELFCOMPRESS_ZLIB
      ? inflateSync(content.subarray(3 * size))
      : Buffer.alloc(0);
  };
  const segments = table(count(24 + size), 30 + 3 * size).filter((at) => bytes.readUInt32LE(at) === PT_LOAD);
  const loaded = segments
    .map((at) => ({ address: moved(word(at + 3 * size)), size: count(at + 4 * size) }))
    .filter((segment) => segment.size > 0);

  const sections = headers
    .filter(({ flags, size }) => flags & SHF.alloc && !(flags & SHF.tls) && size > 0)
    .map((header) => ({
      name: sectionName(header),
      address: moved(header.address),
      size: header.size,
      writable: (header.flags & SHF.write) !== 0,
      executable: (header.flags & SHF.execute) !== 0,
      content: header.type === SHT.nobits ? Buffer.alloc(0) : slice(header.start, header.size),
    }));
  // A file stripped of its section table still has its segments.
  for (const at of sections.length === 0 ? segments : []) {
    const flags = bytes.readUInt32LE(at + (bits === 64 ? 4 : 24));
    sections.push({
      name: '',
      address: moved(word(at + 2 * size)),
      size: count(at + 5 * size),
      writable: (flags & 2) !== 0,
      executable: (flags & 1) !== 0,
      content: slice(count(at + size), count(at + 4 * size)),
    });
  }

  const symbols: ElfSymbol[] = [];
  const symtab =
    headers.find(({ type }) => type === SHT.symtab) ?? headers.find(({ type }) => type === SHT.dynsym);
  const entries = symtab ? slice(symtab.start, symtab.size) : Buffer.alloc(0);
  let source = '';
  for (let entry = 0; symtab && entry < entries.length; entry += 8 + 2 * size) {
    const at = symtab.start + entry;
    const [valueAt, infoAt] = bits === 64 ? [at + 8, at + 4] : [at + 4, at + 12];
    const info = bytes.readUInt8(infoAt);
    const kind = SYMBOL_KINDS[info & 15];
    const name = text(symtab.link, bytes.readUInt32LE(at));
    if ((info & 15) === STT_FILE) source = name;
    const defined = bytes.readUInt16LE(infoAt + 2) !== 0;
    if (!kind || !defined || name === '' || ASSEMBLER_SYMBOL.test(name)) continue;
    const address = kind === 'function' ? code(word(valueAt)) : moved(word(valueAt));
    const [global, weak] = [info >> 4 !== 0, info >> 4 === STB_WEAK];
    const symbol = { name, address, size: count(valueAt + size), kind, global, weak };
    symbols.push(global || !source ? symbol : { ...symbol, source });
  }
  return { bits, machine, entry: code(word(24)), sections, symbols, loaded, offset, debugSection };
}

export function sectionAt(elf: Elf, address: bigint): ElfSection | undefined {
  return elf.sections.find(
    (section) => address >= section.address && address - section.address < section.size,
  );
}

/** Up to `length` bytes of the file as it is loaded; fewer at the end of a section, and none outside. */
export function bytesAt(elf: Elf, address: bigint, length: number): Buffer {
  const section = sectionAt(elf, address);
  if (!section) return Buffer.alloc(0);
  const start = Number(address - section.address);
  return section.content.subarray(start, start + length);
}
