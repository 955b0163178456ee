/** Gathers an ELF file's DWARF, from the file itself and from the other files that it names. */
import { readFileSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import { UserError } from '../support/errors.js';
import { type OpenUnit, openUnit, unitStarts } from './dwarf/entries.js';
import type { Sections } from './dwarf/forms.js';
import { splitCompilations } from './dwarf/split.js';
import { type CompilationUnit, readUnit, splitFileOf } from './dwarf/units.js';
import { type Elf, readElf } from './elf.js';

/** Why some of the DWARF was not read. Its code still has the names of the symbol table. */
export type UnreadDebugInfo =
  | { kind: 'damaged'; error: string }
  /** The file is absent, or is from another build. */
  | { kind: 'missing'; file: string }
  | { kind: 'shared' }
  | { kind: 'unlinked' };

const isFile = (path: string): boolean => {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
};

/** Gives undefined if what `read` reads is damaged, and adds the reason to `unread`. */
function attempt<Result>(read: () => Result, unread: UnreadDebugInfo[] = []): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof RangeError || error instanceof UserError)) throw error;
    const isPastEnd = 'code' in error;
    unread.push({ kind: 'damaged', error: isPastEnd ? 'it points outside a section' : error.message });
    return undefined;
  }
}

/** Each section is decompressed once. */
function sectionsOf({ debugSection }: Elf): Sections {
  const loaded = new Map<string, Buffer>();
  return (name) => {
    const content = loaded.get(name) ?? debugSection(name);
    loaded.set(name, content);
    return content;
  };
}

function* unitsIn(section: Sections, unread?: UnreadDebugInfo[], base = 0): Generator<OpenUnit> {
  for (const start of attempt(() => unitStarts(section), unread) ?? []) {
    const unit = attempt(() => openUnit(section, start, base), unread);
    if (unit) yield unit;
  }
}

/** The name and the CRC-32 of the file that `objcopy --add-gnu-debuglink` pointed to, if all the DWARF is there. */
function debugLinkOf(section: Sections): { name: string; checksum: Buffer } | undefined {
  const link = attempt(() => (section('.debug_info').length > 0 ? undefined : section('.gnu_debuglink')));
  return link?.length
    ? { name: link.toString('utf8', 0, link.indexOf(0)), checksum: link.subarray(-4) }
    : undefined;
}

/** A gzip stream ends with the CRC-32 and the length of its content. */
const hasChecksum = (path: string, checksum: Buffer): boolean =>
  gzipSync(readFileSync(path), { level: 0 }).subarray(-8, -4).equals(checksum);

/** The files on this machine that may hold DWARF of this ELF file. */
export function findDebugFiles(elf: Elf): string[] {
  const folder = dirname(elf.path);
  let section = sectionsOf(elf);
  const link = debugLinkOf(section);
  const linked = link
    ? [join(folder, link.name), join(folder, '.debug', link.name)].find(
        (path) => isFile(path) && hasChecksum(path, link.checksum),
      )
    : undefined;
  if (linked) section = attempt(() => sectionsOf(readElf(linked))) ?? section;
  // A split unit keeps its addresses in this section, so without it there is none to look for.
  const maySplit = attempt(() => section('.debug_addr').length > 0);
  const split = [...(maySplit ? unitsIn(section) : [])].flatMap((unit) => {
    const file = attempt(() => splitFileOf(unit));
    if (!file) return [];
    const moved = [resolve(folder, file.name), join(folder, basename(file.name))];
    return [`${elf.path}.dwp`, resolve(folder, file.folder, file.name), ...moved];
  });
  return [...(linked ? [linked] : []), ...[...new Set(split)].filter(isFile)];
}

/** By the number that each shares with its skeleton. Their offsets count on from `base`. */
function splitUnitsIn(paths: readonly string[], base: number): Map<number | undefined, OpenUnit> {
  const units = new Map<number | undefined, OpenUnit>();
  for (const path of paths) {
    for (const section of attempt(() => splitCompilations(sectionsOf(readElf(path)))) ?? []) {
      for (const unit of unitsIn(section, [], base)) units.set(unit.splitId, unit);
      base += attempt(() => section('.debug_info').length) ?? 0;
    }
  }
  return units;
}

export function readUnits(elf: Elf): { units: CompilationUnit[]; unread: UnreadDebugInfo[] } {
  const unread: UnreadDebugInfo[] = [];
  const files = elf.debugFiles ?? findDebugFiles(elf);
  let section = sectionsOf(elf);
  const link = debugLinkOf(section);
  const linked = link && files.find((path) => hasChecksum(path, link.checksum));
  if (linked) section = attempt(() => sectionsOf(readElf(linked, link.name)), unread) ?? section;
  else if (link) unread.push({ kind: 'missing', file: link.name });
  if (attempt(() => section('.gnu_debugaltlink').length)) unread.push({ kind: 'shared' });
  // Until the linker applies these relocations, each name and address in the DWARF reads as 0.
  if (elf.unplaced && attempt(() => section('.rela.debug_info').length))
    return { units: [], unread: [{ kind: 'unlinked' }] };

  const splitUnits = splitUnitsIn(files, attempt(() => section('.debug_info').length) ?? 0);
  const units: CompilationUnit[] = [];
  for (const unit of unitsIn(section, unread)) {
    attempt(() => {
      const file = splitFileOf(unit);
      const split = file && splitUnits.get(unit.splitId);
      if (file && !split) unread.push({ kind: 'missing', file: file.name });
      units.push(readUnit(unit, split));
    }, unread);
  }
  return { units, unread };
}
