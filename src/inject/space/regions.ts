/** The memory that the words of `regions` mean. */
import { UserError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { between, merged, type Span, without } from '../../support/spans.js';
import { nearest } from '../../support/suggest.js';
import type { Elf, ElfSection, ElfSymbol } from '../../symbols/elf.js';
import { lookUp } from '../../symbols/lookup.js';
import type { Stack } from './stacks.js';

/** Each page of a region is tried before the campaign, so a slip of a digit must not take for ever. */
const MAX_RANGE_BYTES = 256 << 20;
const ADDRESS = '0x[\\da-f_]+|[1-9]\\d*|0';
const RANGE = new RegExp(`^(${ADDRESS})\\s*(?:-|–|\\.\\.)\\s*(${ADDRESS})$`, 'i');
const KEYWORDS = ['data', 'stack', 'flash'] as const;

export interface TargetMemory {
  /** Where variables are looked up. Sections are the first one's. */
  elves: readonly Elf[];
  /** The target's writable data. */
  data: Span[];
  /** Its code and constants. */
  flash: Span[];
  /** Writable memory in its ELF file that is not its own to inject into. */
  others?: Span[];
  /** It runs the guest once more, unless the cache has the result. */
  trace(): Promise<MemoryTrace>;
}

/** What the golden run does with its memory. */
export interface MemoryTrace {
  stacks: Stack[];
  /** What its instructions read after `start`, apart from devices. Undefined if that is too much to list. */
  reads: Span[] | undefined;
}

export function sectionSpans(elf: Elf | undefined, wanted: (section: ElfSection) => boolean): Span[] {
  return (elf?.sections ?? []).filter(wanted).map(({ address, size }) => ({ start: address, bytes: size }));
}

/** A section may hold both variables and functions, as `.data` does when some code runs from RAM. */
export function writableData(elf: Elf | undefined): Span[] {
  const symbols = elf?.symbols ?? [];
  const holdsVariables = ({ index, name }: ElfSection): boolean =>
    !name.startsWith('.text') &&
    (name.includes('data') || symbols.some(({ kind, section }) => kind === 'object' && section === index));
  return without(
    sectionSpans(elf, (section) => section.writable && (!section.executable || holdsVariables(section))),
    symbolSpans(symbols.filter(({ kind }) => kind === 'function')),
  );
}

export function symbolSpans(symbols: readonly ElfSymbol[]): Span[] {
  return symbols.map(({ address, size }) => ({ start: address, bytes: size }));
}

function rangeOf(word: string): Span | undefined {
  const [first, last] =
    RANGE.exec(word)
      ?.slice(1)
      .map((text) => BigInt(text.replaceAll('_', ''))) ?? [];
  if (first === undefined || last === undefined) return undefined;
  if (last < first) throw new UserError(`regions: the range ${word} ends before it starts`);
  if (last - first >= MAX_RANGE_BYTES)
    throw new UserError(`regions: the range ${word} is longer than ${MAX_RANGE_BYTES >> 20} MiB`);
  return between(first, last + 1n);
}

function variablesOf(word: string, elves: readonly Elf[]): Span[] {
  const { found, pattern } = lookUp(elves, word);
  const symbols = found.flatMap(({ symbol }) => (symbol ? [symbol] : []));
  const sized = symbols.filter(({ size }) => size > 0);
  const places = [...new Set(sized.map(({ address }) => hex(address)))];
  if (places.length > 1 && !pattern) {
    throw new UserError(
      `regions: "${word}" is ambiguous: ${places.slice(0, 5).join(', ')}. Write SOURCE-FILE:NAME or a range`,
    );
  }
  if (sized.length > 0) return symbolSpans(sized);
  if (symbols[0]) {
    throw new UserError(
      `regions: "${word}" has no size in the ELF file, so give its range, which starts at ${hex(symbols[0].address)}`,
    );
  }
  const known = elves.flatMap(({ symbols, sections }) => [...symbols, ...sections].map(({ name }) => name));
  const guess = nearest(word, [...KEYWORDS, ...known]);
  throw new UserError(
    `regions: "${word}" is not ${KEYWORDS.join(', ')}, a section, a variable or a range such as ` +
      `0x20000000-0x200003ff${guess ? `; did you mean "${guess}"?` : ''}`,
  );
}

export async function spansOf(word: string, memory: TargetMemory): Promise<Span[]> {
  const keyword = KEYWORDS.find((each) => each === word.toLowerCase());
  if (keyword) return keyword === 'stack' ? (await memory.trace()).stacks : memory[keyword];
  const range = rangeOf(word);
  if (range) return [range];
  const sections = sectionSpans(memory.elves[0], ({ name }) => name === word);
  return sections.length > 0 ? sections : variablesOf(word, memory.elves);
}

/**
 * The regions' bytes that can take a fault, in rising order. `usable` gives those among some spans. A word that
 * means no such byte is refused.
 */
export async function resolveRegions(
  words: readonly string[],
  memory: TargetMemory,
  usable: (spans: Span[]) => Promise<Span[]>,
): Promise<Span[]> {
  const injected: Span[][] = [];
  for (const word of words) {
    const spans = merged(await spansOf(word, memory));
    if (spans.length === 0) {
      const reason =
        word.toLowerCase() === 'stack' ? 'the golden run uses no stack' : `the target has no ${word}`;
      throw new UserError(`regions: ${reason}`);
    }
    injected.push(await usable(spans));
    if (injected.at(-1)?.length === 0) {
      throw new UserError(
        `regions: no byte of ${word} is the target's RAM or flash when the window opens, so no fault can be injected into it`,
      );
    }
  }
  return merged(injected.flat());
}
