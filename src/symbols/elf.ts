/** Reads what the runner needs from an ELF file of any architecture: its sections and symbols. */
import { readFileSync } from 'node:fs';
import { inflateSync } from 'node:zlib';
import { decompress } from 'fzstd';
import { describeSystemError, UserError } from '../support/errors.js';

export interface ElfSection {
  /** In the file's table of sections. */
  index: number;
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
  /** The index of its section. */
  section: number;
  global: boolean;
  /** A default that another definition may replace, as the handlers in a vector table often are. */
  weak: boolean;
  /** Its `address` is only that of the value from which each thread's copy starts. */
  threadLocal?: boolean;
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
  /** The other files that hold its DWARF. If this is absent, they are looked for on this machine. */
  debugFiles?: readonly string[];
  /** Set where this stands for one overlay of the file: the others that share addresses with it. */
  overlay?: { rivals: ElfSection[] };
  /** Only for a relocatable file, such as a kernel module: what has no address, and so is left out above. */
  unplaced?: { sections: string[]; symbols: string[]; explanation: string };
}

export const EM_ARM = 40;
const SHT = { symtab: 2, nobits: 8, dynsym: 11 };
const SHF = { write: 1, alloc: 2, execute: 4, tls: 0x400, compressed: 0x800 };
const ET_REL = 1;
const STT_FILE = 4;
const STT_TLS = 6;
const STB_WEAK = 2;
const SHN_ABS = 0xfff1;
/** By ELF's numbers for the kinds of compression. */
const DECOMPRESSORS: Record<number, (packed: Buffer) => Uint8Array> = { 1: inflateSync, 2: decompress };
/** A `.zdebug_` section opens with "ZLIB" and its full length. */
const ZDEBUG_HEADER_BYTES = 12;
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
    return { path, ...parse(bytes, shownAs, offset) };
  } catch (error) {
    if (error instanceof RangeError) throw new UserError(`${shownAs} is a truncated or damaged ELF file`);
    throw error;
  }
}

function decompressed(name: string, kind: number, packed: Buffer): Buffer {
  const decompressor = DECOMPRESSORS[kind];
  if (!decompressor) throw new RangeError(`${name} has compression of type ${kind}`);
  try {
    const { buffer, byteOffset, length } = decompressor(packed);
    return Buffer.from(buffer, byteOffset, length);
  } catch {
    throw new RangeError(`${name} cannot be decompressed`);
  }
}

/** All sections of a relocatable file begin at 0, so an offset can place only one. As in GDB, that is its code. */
function placedSection(sections: readonly ElfSection[]): ElfSection | undefined {
  const code = sections.filter(({ executable }) => executable);
  return code.length === 1 ? code[0] : code.find(({ name }) => name === '.text');
}

function parse(bytes: Buffer, shownAs: string, offset: bigint): Omit<Elf, 'path'> {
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
    const zdebugName = name.replace(/^\.debug/, '.zdebug');
    // A file that was not linked may have several sections of one name.
    const parts = headers
      .filter((header) => header.type !== SHT.nobits && [name, zdebugName].includes(sectionName(header)))
      .map((header) => {
        const content = slice(header.start, header.size);
        if (sectionName(header) !== name) return decompressed(name, 1, content.subarray(ZDEBUG_HEADER_BYTES));
        if (!(header.flags & SHF.compressed)) return content;
        return decompressed(name, content.readUInt32LE(), content.subarray(3 * size));
      });
    return parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
  };
  const segments = table(count(24 + size), 30 + 3 * size).filter((at) => bytes.readUInt32LE(at) === PT_LOAD);
  const loaded = segments
    .map((at) => ({ address: moved(word(at + 3 * size)), size: count(at + 4 * size) }))
    .filter((segment) => segment.size > 0);

  const sections = headers
    .filter(({ flags, size }) => flags & SHF.alloc && size > 0)
    // The linker gives .tbss no room. A guest with one thread may use .tdata where it is.
    .filter(({ flags, type }) => !(flags & SHF.tls && type === SHT.nobits))
    .map(
      (header): ElfSection => ({
        index: headers.indexOf(header),
        name: sectionName(header),
        address: moved(header.address),
        size: header.size,
        writable: (header.flags & SHF.write) !== 0,
        executable: (header.flags & SHF.execute) !== 0,
        content: header.type === SHT.nobits ? Buffer.alloc(0) : slice(header.start, header.size),
      }),
    );
  // A file stripped of its section table still has its segments.
  for (const at of sections.length === 0 ? segments : []) {
    const flags = bytes.readUInt32LE(at + (bits === 64 ? 4 : 24));
    sections.push({
      index: 0,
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
  const threadLocalBase = headers.find(({ flags }) => flags & SHF.tls)?.address ?? 0n;
  let source = '';
  for (let entry = 0; symtab && entry < entries.length; entry += 8 + 2 * size) {
    const at = symtab.start + entry;
    const [valueAt, infoAt] = bits === 64 ? [at + 8, at + 4] : [at + 4, at + 12];
    const info = bytes.readUInt8(infoAt);
    const isThreadLocal = (info & 15) === STT_TLS;
    const kind = isThreadLocal ? 'object' : SYMBOL_KINDS[info & 15];
    const name = text(symtab.link, bytes.readUInt32LE(at));
    if ((info & 15) === STT_FILE) source = name;
    const section = bytes.readUInt16LE(infoAt + 2);
    if (!kind || section === 0 || name === '' || ASSEMBLER_SYMBOL.test(name)) continue;
    if (isThreadLocal && !sections.some(({ index }) => index === section)) continue;
    const value = word(valueAt) + (isThreadLocal ? threadLocalBase : 0n);
    const address = kind === 'function' ? code(value) : moved(value);
    const [global, weak] = [info >> 4 !== 0, info >> 4 === STB_WEAK];
    const symbol = {
      name,
      address,
      size: count(valueAt + size),
      kind,
      section,
      global,
      weak,
      ...(isThreadLocal && { threadLocal: true }),
    };
    symbols.push(global || !source ? symbol : { ...symbol, source });
  }
  const elf = {
    bits,
    machine,
    entry: code(word(24)),
    sections,
    symbols,
    loaded,
    offset,
    debugSection,
  } as const;
  return bytes.readUInt16LE(16) === ET_REL ? { ...elf, ...placedPart(elf, shownAs) } : elf;
}

type PlacedPart = Pick<Elf, 'sections' | 'symbols' | 'unplaced'>;

function placedPart({ sections, symbols }: PlacedPart, shownAs: string): PlacedPart {
  // `ld -r` can give each section an address of its own.
  const hasAddresses = new Set(sections.map(({ address }) => address)).size === sections.length;
  const placed = hasAddresses ? sections : sections.filter((section) => section === placedSection(sections));
  const isPlaced = ({ section }: ElfSymbol): boolean =>
    section === SHN_ABS || placed.some(({ index }) => index === section);
  const others = sections.filter((section) => !placed.includes(section)).map(({ name }) => name);
  const known = placed[0] ? `only its ${placed[0].name} has an address, and not` : 'no address is known for';
  return {
    sections: placed,
    symbols: symbols.filter(isPlaced),
    unplaced: {
      sections: others,
      symbols: symbols.filter((symbol) => !isPlaced(symbol)).map(({ name }) => name),
      explanation:
        `${shownAs} is a relocatable file, so ${known} ${others.slice(0, 3).join(', ')}${others.length > 3 ? ' and others' : ''}. ` +
        'Link it at the addresses where the guest loads it, as with ld --section-start=.text=ADDRESS --section-start=.data=ADDRESS',
    },
  };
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
