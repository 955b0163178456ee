/** What reports call a target's memory, and the account of what the golden run reads there. */
import { InfrastructureError, UserError } from '../../support/errors.js';
import { hex } from '../../support/hex.js';
import { countLeading } from '../../support/search.js';
import { between, endOf, holds, type Span, sizeOf, within, without } from '../../support/spans.js';
import { type Elf, sectionAt } from '../../symbols/elf.js';
import { variableFinder } from '../../symbols/lines.js';
import type { MemoryGuide } from '../types.js';
import { type AccountEntry, entryOf, type MemoryReason, pageName } from './account.js';
import { type MemoryTrace, sectionSpans, spansOf, symbolSpans, type TargetMemory } from './regions.js';

const AND = new Intl.ListFormat('en-GB');

function bytesText(bytes: number): string {
  return `${bytes.toLocaleString('en-US')} ${bytes === 1 ? 'byte' : 'bytes'}`;
}

/** Gives a function that cuts spans where a symbol or a section begins or ends, so that each piece has one name. */
function cutter(elves: readonly Elf[]): (spans: Span[]) => Span[] {
  const edges = elves
    .flatMap((elf) => [...symbolSpans(elf.symbols), ...sectionSpans(elf, () => true)])
    .flatMap((span) => [span.start, endOf(span)])
    .sort((a, b) => Number(a - b));
  return (spans) =>
    spans.flatMap((span) => {
      const first = countLeading(edges, (edge) => edge <= span.start);
      const last = countLeading(edges, (edge) => edge < endOf(span));
      const starts = [span.start, ...edges.slice(first, last)];
      return starts.map((start, index) => between(start, starts[index + 1] ?? endOf(span)));
    });
}

/** The stacks and the reads only explain a campaign, so it goes on without them. */
async function tryTrace(memory: TargetMemory): Promise<MemoryTrace & { notes: string[] }> {
  try {
    const trace = await memory.trace();
    return {
      ...trace,
      notes: trace.reads ? [] : ['The golden run touches too much memory for its reads to be listed.'],
    };
  } catch (error) {
    if (!(error instanceof UserError || error instanceof InfrastructureError)) throw error;
    const note = `The stacks could not be found, so no byte is counted or named as stack: ${error.message.split('\n')[0]}`;
    return { stacks: [], reads: undefined, notes: [note] };
  }
}

/** The variables in the file's writable sections, whatever else those hold. */
function variablesIn(elf: Elf | undefined): Span[] {
  const objects = symbolSpans(elf?.symbols.filter(({ kind }) => kind === 'object') ?? []);
  return [
    ...within(
      objects,
      sectionSpans(elf, ({ writable }) => writable),
    ),
    ...sectionSpans(elf, ({ writable, executable }) => writable && !executable),
  ];
}

/** `injected` is the fault space's memory, and `words` are the target's `regions`, if it has any. */
export async function guideTo(
  injected: readonly Span[],
  words: readonly string[] | undefined,
  memory: TargetMemory,
): Promise<MemoryGuide> {
  const { elves, data, flash } = memory;
  const { stacks, reads = [], notes } = await tryTrace(memory);
  const finders = new Map(elves.map((elf) => [elf, variableFinder(elf)]));
  const knownName = (address: bigint): string | undefined => {
    const elf = elves.find((each) => sectionAt(each, address));
    const variable = elf && (finders.get(elf)?.(address)?.name || sectionAt(elf, address)?.name);
    return stacks.find((each) => holds(each, address))?.name ?? (variable || undefined);
  };

  const kinds: [string, Span[]][] = [
    ['stack in use', stacks],
    ['writable data', without(data, stacks)],
    ['code and constants', flash],
  ];
  const listed = (part: (spans: Span[]) => Span[], all = kinds): string[] =>
    all.flatMap(([kind, spans]) =>
      part(spans).length > 0 ? [`${bytesText(sizeOf(part(spans)))} of ${kind}`] : [],
    );
  const other = without(injected, [...stacks, ...data, ...flash]);
  const inside = listed((spans) => within(spans, injected), [...kinds, ['other memory', other]]);
  const outside = [...listed((spans) => without(spans, injected)), 'any heap or other memory'];
  const wanted = words ? (await Promise.all(words.map((word) => spansOf(word, memory)))).flat() : data;
  const unusable = without(wanted, injected);

  const cut = cutter(elves);
  const entryFor = (reason: MemoryReason, spans: Span[]): AccountEntry[] =>
    entryOf(
      { unit: 'bytes', reason },
      cut(spans).map(({ start, bytes }) => [knownName(start) ?? pageName(start), bytes]),
    );
  const allSections = (writable: boolean): Span[] =>
    elves.flatMap((elf) => sectionSpans(elf, (section) => section.writable === writable));
  // Each byte that is read goes to the first of these that has it.
  const claims: [MemoryReason, readonly Span[]][] = [
    ['injected', injected],
    ['unusable', unusable],
    ['stack', stacks],
    ['data', [...data, ...elves.flatMap(variablesIn)]],
    ['constants', [...allSections(false), ...allSections(true)]],
    ['other-memory', reads],
  ];
  let unclaimed = reads;
  const account = claims.flatMap(([reason, spans]) => {
    const own = within(unclaimed, spans);
    unclaimed = without(unclaimed, spans);
    return entryFor(reason, own);
  });

  // This does not rest on `data`, so it also catches a mistake in telling data from code.
  const expected = words ? wanted : [...data, ...without(variablesIn(elves[0]), memory.others ?? [])];
  const [missed] = entryFor('data', without(within(reads, expected), injected));
  return {
    nameOf(address) {
      const span = other.find((each) => holds(each, address));
      return knownName(address) ?? (span ? `${hex(span.start)}-${hex(endOf(span) - 1n)}` : hex(address));
    },
    account,
    warnings: missed
      ? [
          `the golden run reads ${bytesText(missed.count)} of ${words ? 'its regions' : 'variables'} that memory faults leave out (${missed.names.join(', ')}), so a failure there is not counted`,
        ]
      : [],
    notes: [
      `Memory faults are injected into ${AND.format(inside)}. They leave out ${AND.format(outside)}. To change that, give the target regions.`,
      ...notes,
      ...(words && unusable.length > 0
        ? [
            `Of the regions, ${bytesText(sizeOf(unusable))} could take no fault, as they are not RAM or flash when the window opens.`,
          ]
        : []),
    ],
  };
}
