/** The memory that the words of `regions` mean, and what reports call it. */
import { InfrastructureError, UserError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { nearest } from '../../support/suggest.js';
import { type Elf, type ElfSection, sectionAt } from '../../symbols/elf.js';
import { variableFinder } from '../../symbols/lines.js';
import { lookUp } from '../../symbols/lookup.js';
import type { MemoryGuide } from '../types.js';
import { between, endOf, holds, merged, type Span, sizeOf, within, without } from './spans.js';
import type { Stack } from './stacks.js';

/** Each page of a region is tried before the campaign, so a slip of a digit must not take for ever. */
const MAX_RANGE_BYTES = 256 << 20;
const ADDRESS = '0x[\\da-f_]+|[1-9]\\d*|0';
const RANGE = new RegExp(`^(${ADDRESS})\\s*(?:-|–|\\.\\.)\\s*(${ADDRESS})$`, 'i');
const AND = new Intl.ListFormat('en-GB');
const KEYWORDS = ['data', 'stack', 'flash'] as const;

export interface TargetMemory {
  /** Where variables are looked up. Sections are the first one's. */
  elves: readonly Elf[];
  /** The target's writable data. */
  data: Span[];
  /** Its code and constants. */
  flash: Span[];
  stacks(): Promise<Stack[]>;
}

export function sectionSpans(elf: Elf | undefined, wanted: (section: ElfSection) => boolean): Span[] {
  return (elf?.sections ?? []).filter(wanted).map(({ address, size }) => ({ start: address, bytes: size }));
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
  if (sized.length > 0) return sized.map(({ address, size }) => ({ start: address, bytes: size }));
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

async function spansOf(word: string, memory: TargetMemory): Promise<Span[]> {
  const keyword = KEYWORDS.find((each) => each === word.toLowerCase());
  if (keyword) return keyword === 'stack' ? memory.stacks() : memory[keyword];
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

function bytesText(spans: readonly Span[]): string {
  const bytes = sizeOf(spans);
  return `${bytes.toLocaleString('en-US')} ${bytes === 1 ? 'byte' : 'bytes'}`;
}

/** `injected` is the fault space's memory, and `words` are the target's `regions`, if it has any. */
export async function guideTo(
  injected: readonly Span[],
  words: readonly string[] | undefined,
  memory: TargetMemory,
): Promise<MemoryGuide> {
  const { elves, data, flash } = memory;
  // Here the stacks only give names, so a campaign goes on without them.
  const untraced: string[] = [];
  const stacks = await memory.stacks().catch((error: unknown) => {
    if (!(error instanceof UserError || error instanceof InfrastructureError)) throw error;
    untraced.push(
      `The stacks could not be found, so no byte is counted or named as stack: ${error.message.split('\n')[0]}`,
    );
    return [];
  });
  const finders = new Map(elves.map((elf) => [elf, variableFinder(elf)]));
  const kinds: [string, Span[]][] = [
    ['stack in use', stacks],
    ['writable data', without(data, stacks)],
    ['code and constants', flash],
  ];
  const listed = (part: (spans: Span[]) => Span[], all = kinds): string[] =>
    all.flatMap(([kind, spans]) => (part(spans).length > 0 ? [`${bytesText(part(spans))} of ${kind}`] : []));
  const other = without(injected, [...stacks, ...data, ...flash]);
  const inside = listed((spans) => within(spans, injected), [...kinds, ['other memory', other]]);
  const named = words ? await Promise.all(words.map((word) => spansOf(word, memory))) : [];
  const unusable = without(named.flat(), injected);
  const outside = [...listed((spans) => without(spans, injected)), 'any heap or other memory'];
  return {
    nameOf(address) {
      const stack = stacks.find((each) => holds(each, address));
      const elf = elves.find((each) => sectionAt(each, address));
      const variable = elf && (finders.get(elf)?.(address)?.name || sectionAt(elf, address)?.name);
      const span = other.find((each) => holds(each, address));
      return (
        stack?.name ?? (variable || (span ? `${hex(span.start)}-${hex(endOf(span) - 1n)}` : hex(address)))
      );
    },
    notes: [
      `Memory faults are injected into ${AND.format(inside)}. They leave out ${AND.format(outside)}. To change that, give the target regions.`,
      ...untraced,
      ...(unusable.length > 0
        ? [
            `Of the regions, ${bytesText(unusable)} could take no fault, as they are not RAM or flash when the window opens.`,
          ]
        : []),
    ],
  };
}
