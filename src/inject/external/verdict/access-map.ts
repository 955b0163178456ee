/** The addresses that a guest may read, write and run, for `event: bad-access`. */

import { ACCESS, MAX } from '../../../qemu/plugin/constants.js';
import type { Plugin } from '../../../qemu/plugin/plugin.js';
import { UserError } from '../../../support/errors.js';
import { between, boundsOf, endOf, holds, type Span } from '../../../support/spans.js';
import { type Elf, EM_ARM, sectionAt } from '../../../symbols/elf.js';

export interface AllowedRange extends Span {
  /** Bits of `ACCESS`. */
  rights: number;
}

const READ_WRITE = ACCESS.read | ACCESS.write;
/** How far a stack that is in no section may grow, if no section is in its way. */
const STACK_BYTES = 64n << 10n;
/**
 * Regions that QEMU lays under the gaps between devices, or in front of RAM. One that stands in for a real device has
 * that device's name.
 */
const NO_DEVICE = /window|unassigned|default|reserved|peripheral region|ram-empty|tz-mpc-(upstream|blocked)/i;

const range = (start: bigint, bytes: number, rights: number): AllowedRange => ({ start, bytes, rights });

/** A section that is both writable and executable, as `ld -N` makes them, may be written outside its functions. */
export function imageRanges(files: readonly Elf[]): AllowedRange[] {
  return files.flatMap(({ sections, symbols, loaded }) => [
    ...loaded.map(({ address, size }) => range(address, size, ACCESS.read)),
    ...sections.flatMap(({ name, address, size, writable, executable }) => {
      const whole = range(address, size, ACCESS.read | (executable ? ACCESS.execute : 0));
      if (!writable) return [whole];
      if (executable && name === '.text' && sections.some((other) => other.writable && !other.executable))
        return [whole];
      const functions = symbols
        .filter((symbol) => executable && symbol.kind === 'function' && holds(whole, symbol.address))
        .sort((a, b) => Number(a.address - b.address));
      const starts = [address, ...functions.map((symbol) => symbol.address + BigInt(symbol.size))];
      return [
        whole,
        ...starts.map((first, index) => ({
          ...between(first, functions[index]?.address ?? endOf(whole)),
          rights: ACCESS.write,
        })),
      ];
    }),
  ]);
}

/** `tree` is what the monitor prints for `info mtree -f`. */
export function deviceRanges(tree: string): AllowedRange[] {
  const views = tree.split('FlatView').filter((view) => /AS "cpu-(secure-)?memory-0"/.test(view));
  return [...views.join('').matchAll(/([\da-f]{16})-([\da-f]{16}) \(prio -?\d+, (?:i\/o|romd)\): (.*)/g)]
    .filter(([, , , name = '']) => !NO_DEVICE.test(name))
    .map(([, first, last]) => ({
      ...between(BigInt(`0x${first}`), BigInt(`0x${last}`) + 1n),
      rights: READ_WRITE,
    }));
}

/** What the plugin saw the golden run touch outside the ranges that it had. */
export function learntRanges(plugin: Plugin): AllowedRange[] {
  if (plugin.get('learntCount') > MAX.learntGranules) {
    const mebibytes = (MAX.learntGranules * ACCESS.granule) >> 20;
    throw new UserError(
      `event: bad-access: the golden run touches more than ${mebibytes} MiB outside its ELF files, so they do not describe its memory`,
    );
  }
  const keys = new BigUint64Array(new Uint8Array(plugin.read('learnt')).buffer);
  return [...keys.filter(Boolean)].map((key) => {
    const right = key % BigInt(ACCESS.granule);
    return range(key - right, ACCESS.granule, Number(right) | ACCESS.read);
  });
}

/** The first word of a Cortex-M's vector table, which the second, an odd address of code, shows it to be. */
function initialStack(file: Elf): bigint[] {
  const [lowest] = file.sections.toSorted((a, b) => Number(a.address - b.address));
  if (file.machine !== EM_ARM || !lowest || lowest.content.length < 8) return [];
  const handler = BigInt(lowest.content.readUInt32LE(4));
  return handler & 1n && sectionAt(file, handler)?.executable ? [BigInt(lowest.content.readUInt32LE(0))] : [];
}

/** A faulty run may rightly go deeper than the golden run, as when it reports an error. `pointers` are seen values of sp. */
export function stackRanges(
  files: readonly Elf[],
  pointers: readonly bigint[],
  learnt: readonly AllowedRange[],
): AllowedRange[] {
  const isInUse = (pointer: bigint): boolean =>
    learnt.some(
      ({ start, rights }) => rights & ACCESS.write && start < pointer + 4096n && pointer < start + 4096n,
    );
  const ends = files.flatMap(({ sections }) => sections.map(({ address, size }) => address + BigInt(size)));
  const labels = files.flatMap(({ symbols }) =>
    symbols.filter(({ name }) => /stack/i.test(name)).map(({ address }) => address),
  );
  const highest = (values: bigint[]): bigint => values.toSorted((a, b) => Number(b - a))[0] ?? 0n;
  return [...files.flatMap(initialStack), ...pointers.filter(isInUse)]
    .filter((pointer) => !files.some((file) => sectionAt(file, pointer - 1n)))
    .map((pointer) => ({
      ...between(
        highest([0n, pointer - STACK_BYTES, ...ends.filter((end) => end <= pointer)]),
        highest([pointer, ...labels.filter((label) => label < pointer + STACK_BYTES)]),
      ),
      rights: READ_WRITE,
    }));
}

/** By rising address and with no overlap, each address with all the rights that any of the ranges gives it. */
export function merged(ranges: readonly AllowedRange[]): AllowedRange[] {
  const edges = ranges
    .filter(({ bytes }) => bytes > 0)
    .flatMap((each) => [
      { at: each.start, rights: each.rights, change: 1 },
      { at: endOf(each), rights: each.rights, change: -1 },
    ])
    .sort((a, b) => Number(a.at - b.at));
  const open = new Map([ACCESS.read, ACCESS.write, ACCESS.execute].map((right) => [right, 0]));
  const result: AllowedRange[] = [];
  for (const [index, { at, rights, change }] of edges.entries()) {
    for (const [right, count] of open) if (rights & right) open.set(right, count + change);
    const next = edges[index + 1]?.at ?? at;
    const held = [...open].reduce((sum, [right, count]) => (count > 0 ? sum | right : sum), 0);
    if (next === at || held === 0) continue;
    const previous = result.at(-1);
    if (previous?.rights === held && endOf(previous) === at)
      previous.bytes = between(previous.start, next).bytes;
    else result.push({ ...between(at, next), rights: held });
  }
  return result;
}

export function allowAccesses(plugin: Plugin, ranges: readonly AllowedRange[]): void {
  if (ranges.length > MAX.allowedRanges)
    throw new UserError(
      `event: bad-access: the guest's memory is in ${ranges.length} pieces, and the limit is ${MAX.allowedRanges}`,
    );
  plugin.write(
    'allowed',
    ranges.map((each) => ({ ...boundsOf(each), rights: each.rights })),
  );
  plugin.set({ allowedCount: ranges.length });
}
