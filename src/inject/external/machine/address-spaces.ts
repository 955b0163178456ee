/** Tells apart ELF files that are linked at the same address, by what the current page table maps there. */

import { ARCHITECTURES } from '../../../qemu/architectures.js';
import { type Gdb, StubError } from '../../../qemu/gdb/client.js';
import { overlap, PAGE_BYTES, pagesOf, type Span } from '../../../support/spans.js';
import { bytesAt, sectionAt } from '../../../symbols/elf.js';
import { isOverlayLoaded } from '../../../symbols/overlays.js';
import type { CodePlace, Program, ProgramFile } from '../target/program.js';

/** How many of a file's pages, beside the one that is running, show that a space still holds it. */
const WITNESS_PAGES = 8;
/** How many bytes of a page may differ from the file's. The second stands for half of them. */
const ONE_FAULT = 1;
const MUCH_DAMAGE = Number.POSITIVE_INFINITY;

/** What the golden run learnt. Experiments only read it, so that none can affect another. */
export interface SpaceFacts {
  /** Indexes of the files that may be absent from an address space. The others are taken to be in all. */
  ambiguous: number[];
  /** By `space file`: true if the space holds the file, and false if it did until its page table was used again. */
  holds: Record<string, boolean>;
  /** The space in which `start` was reached. */
  start?: string;
}

/** Composite links its components from here up, and its kernel below. */
const FIRST_COMPONENT_ADDRESS = 0x400000n;

/**
 * The files that certainly share their addresses: the component, overlays, and any that overlaps another. Under a
 * preset every component does, as those that the target does not list lie at the same addresses.
 */
export function sharedFiles({ files, settings }: Program): number[] {
  const overlaps = (a: ProgramFile, b: ProgramFile): boolean => a.role !== b.role && overlap(a.code, b.code);
  const isComponent = (file: ProgramFile, index: number): boolean =>
    (settings.component && index === 0) ||
    (settings.preset !== undefined && file.code.start >= FIRST_COMPONENT_ADDRESS);
  return files.flatMap((file, index) =>
    isComponent(file, index) || file.overlay || files.some((other) => overlaps(file, other)) ? [index] : [],
  );
}

/** Undefined where nothing is mapped. */
function tryRead(gdb: Gdb, address: bigint, length: number): Promise<Buffer | undefined> {
  return gdb.readMemory(address, length).catch((error: unknown) => {
    if (error instanceof StubError) return undefined;
    throw error;
  });
}

function constantPages({ sections }: ProgramFile): Span[] {
  return sections
    .filter(({ name, executable }) => executable || name.startsWith('.rodata'))
    .flatMap(({ address, content }) => pagesOf({ start: address, bytes: content.length }));
}

/** Whether the file's pages are in memory. Those that are not mapped yet prove nothing. */
async function isMapped(gdb: Gdb, file: ProgramFile, pages: Span[]): Promise<boolean> {
  let matched = false;
  for (const [index, { start: address, bytes: length }] of pages.entries()) {
    const found = await tryRead(gdb, address, length);
    if (found && !found.equals(bytesAt(file, address, length))) {
      // Components can have most of their pages in common, so the one that told them apart goes first.
      pages.unshift(...pages.splice(index, 1));
      return false;
    }
    matched ||= found !== undefined;
  }
  return matched;
}

/**
 * Whether other code has taken the file's place, as it does when a kernel gives a freed page table to a new process.
 * A page may differ in `tolerance` bytes. One that the program may write itself must be mostly different.
 */
async function isReplaced(
  gdb: Gdb,
  file: ProgramFile,
  pages: Iterable<Span>,
  tolerance: number,
): Promise<boolean> {
  for (const { start: address, bytes: length } of pages) {
    const found = await tryRead(gdb, address, length);
    const expected = bytesAt(file, address, length);
    if (!found || found.equals(expected)) continue;
    const allowed = tolerance === MUCH_DAMAGE || sectionAt(file, address)?.writable ? length / 2 : tolerance;
    if (found.filter((byte, index) => byte !== expected[index]).length > allowed) return true;
  }
  return false;
}

export class AddressSpaces {
  readonly #pages = new Map<ProgramFile, Span[]>();

  constructor(
    private readonly program: Program,
    readonly facts: SpaceFacts,
    private readonly learning: boolean,
  ) {}

  get ambiguous(): ProgramFile[] {
    return this.program.files.filter((_, index) => this.facts.ambiguous.includes(index));
  }

  /** The page table's root: 0 before paging, and undefined for a processor that has none. */
  async current(gdb: Gdb): Promise<bigint | undefined> {
    const { registers, mask } = ARCHITECTURES[this.program.settings.arch].addressSpace;
    const name = registers.find((each) => gdb.description.registers.some(({ name }) => name === each));
    return name === undefined ? undefined : (await gdb.readRegister(name)) & mask;
  }

  async holds(gdb: Gdb, file: ProgramFile | undefined): Promise<boolean> {
    const index = file ? this.program.files.indexOf(file) : -1;
    if (!file || !this.facts.ambiguous.includes(index)) return true;
    if (file.overlay) {
      const memory = await tryRead(gdb, file.code.start, file.code.bytes);
      return memory !== undefined && isOverlayLoaded(file, memory);
    }
    const space = String((await this.current(gdb)) ?? 0);
    const pinned = this.program.settings.addressSpace === 'start' && file === this.startFile;
    if (pinned && this.facts.start !== undefined && space !== this.facts.start) return false;
    const key = `${space} ${index}`;
    const pages = this.#pages.get(file) ?? constantPages(file);
    this.#pages.set(file, pages);
    const known = this.facts.holds[key];
    if (known === undefined) {
      const holds = await isMapped(gdb, file, pages);
      // Absence is not remembered, as a file that is absent now may be loaded later.
      if (this.learning && holds) this.facts.holds[key] = true;
      return holds;
    }
    const hasRival = sharedFiles(this.program).includes(index);
    // With no paging and no rival file, no page table is reused, and firmware may write its own flash.
    const isAlone = space === '0' && !hasRival;
    // A fault may have damaged the code, so an experiment is lenient with a space that only ever held this file.
    const tolerance = isAlone || (known && !this.learning) ? MUCH_DAMAGE : this.learning ? 0 : ONE_FAULT;
    // A kernel may change its own constants, as a processor does in a GDT. So those only tell rivals apart.
    const compared = hasRival ? pages : pages.filter(({ start }) => sectionAt(file, start)?.executable);
    const pc = await gdb.readRegister(ARCHITECTURES[this.program.settings.arch].pc);
    const running = compared.filter(({ start }) => start / PAGE_BYTES === pc / PAGE_BYTES);
    const witnesses = new Set([
      ...running,
      ...compared.slice(0, tolerance === MUCH_DAMAGE ? 1 : WITNESS_PAGES),
    ]);
    if (await isReplaced(gdb, file, witnesses, tolerance)) {
      if (this.learning) this.facts.holds[key] = false;
      return false;
    }
    return true;
  }

  /** Firmware and boot loaders run at addresses that the guest will use later. */
  async isLoadedAt(gdb: Gdb, { file, address }: CodePlace): Promise<boolean> {
    if (!file || this.program.settings.addressSpace === 'any') return true;
    const expected = bytesAt(file, address, 8);
    return (await tryRead(gdb, address, expected.length))?.equals(expected) ?? false;
  }

  /** Whether the page table is the one that was loaded at `start`. */
  async isStartSpace(gdb: Gdb): Promise<boolean> {
    return String((await this.current(gdb)) ?? 0) === this.facts.start;
  }

  /** Records the space of `start`, where the guest is now. */
  async noteStart(gdb: Gdb): Promise<void> {
    this.facts.start = String((await this.current(gdb)) ?? 0);
  }

  private get startFile(): ProgramFile | undefined {
    return this.program.start?.file ?? this.program.files[0];
  }
}
