/** The runner's side of plugin/events/: what is watched for, and what has been seen. */
import { MAX } from '../../../qemu/plugin/constants.js';
import type { Plugin } from '../../../qemu/plugin/plugin.js';
import { countedText, type LISTED_EVENT } from '../../../qemu/plugin/protocol.js';
import type { ValueOf } from '../../../support/c-layout.js';
import { UserError } from '../../../support/errors.js';
import type { CodePlace, Program } from '../target/program.js';
import type { Rule } from '../target/schema.js';
import type { AddressSpaces } from './address-spaces.js';

/** The plugin's numbers for `start`, `end` and each verdict. */
export const MARKER = { start: 0, end: 1, rule: (index: number): number => index + 2 };
export const markerBit = (marker: number): bigint => 1n << BigInt(marker);

/** What the plugin has listed. protocol.ts describes the fields. */
export type ListedEvent = Omit<ValueOf<typeof LISTED_EVENT>, 'step'> & { step: number };

const placesOf = ({ start, end, markers }: Program): (CodePlace | undefined)[] => [start, end, ...markers];
const bitsWhere = <Item>(items: readonly Item[], test: (item: Item) => unknown): bigint =>
  items.reduce((bits, item, index) => (test(item) ? bits | markerBit(index) : bits), 0n);

/** The markers of the verdicts that pass the test; by default, of all. */
export function ruleBits(rules: readonly Rule[], test: (rule: Rule) => unknown = () => true): bigint {
  return bitsWhere(rules, test) << BigInt(MARKER.rule(0));
}

/** The markers whose file may be absent from the current address space. */
export function ambiguousBits(program: Program, { ambiguous }: AddressSpaces): bigint {
  return bitsWhere(placesOf(program), (place) => place?.file && ambiguous.includes(place.file));
}

export function markPlaces(plugin: Plugin, program: Program): void {
  const { verdicts, startHit, endHit } = program.settings;
  const marked = placesOf(program).flatMap(
    (place, marker) => place?.addresses.map((address) => ({ address, markers: markerBit(marker) })) ?? [],
  );
  if (marked.length > MAX.places)
    throw new UserError(
      `start, end and the verdicts have ${marked.length} addresses, and the limit is ${MAX.places}`,
    );
  plugin.write('marked', marked);
  plugin.write(
    'hitsToPass',
    [startHit, endHit, ...verdicts.map(({ hit }) => hit)].map((hit = 1) => hit - 1),
  );
  for (const [index, { serial }] of verdicts.entries())
    if (serial) plugin.writeElement('texts', MARKER.rule(index), countedText(serial));
  plugin.set({
    exceptionMarkers: ruleBits(verdicts, ({ event }) => event === 'exception'),
    badAccessMarkers: ruleBits(verdicts, ({ event }) => event === 'bad-access'),
  });
}

/** Since the guest was last resumed, in order. */
export function listedEvents(plugin: Plugin): ListedEvent[] {
  const count = Number(plugin.get('eventCount'));
  return count > 0
    ? plugin.elements('events', count).map((event) => ({ ...event, step: Number(event.step) }))
    : [];
}

function isDue(plugin: Plugin, marker: number): boolean {
  const [toPass = 0n] = plugin.elements('hitsToPass', 1, marker);
  return plugin.get('hitsPassed', marker) >= toPass;
}

/** Counts a hit that only the runner sees, and tells whether it is one that the marker's hit count asks for. */
export function countHit(plugin: Plugin, marker: number): boolean {
  if (isDue(plugin, marker)) return true;
  plugin.writeElement('hitsPassed', marker, plugin.get('hitsPassed', marker) + 1n);
  return false;
}

/** Whether the guest has stopped at the marker's place, in the right file, and for the time that its hit count names. */
export async function isReached(
  plugin: Plugin,
  marker: number,
  isRightFile: () => Promise<boolean>,
): Promise<boolean> {
  if (!(plugin.get('hits') & markerBit(marker))) return false;
  if (await isRightFile()) return isDue(plugin, marker);
  plugin.set({ mistakenMarkers: plugin.get('mistakenMarkers') | markerBit(marker) });
  return false;
}
