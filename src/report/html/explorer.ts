/** The parts of the page that show one cell at a time: where it fails, and its heat maps. */
import { groupBy } from '../../analysis/group.js';
import { sum } from '../../analysis/means.js';
import type { Profile } from '../../analysis/profile.js';
import type { ProfiledRow } from '../data.js';
import { blameTables } from '../tables/blame.js';
import { rowName } from '../words.js';
import { dataElement, htmlTable, type Markup, markup, note } from './markup.js';

/** Past this many squares in all, only each variant's pooled map is kept, to bound the page's size. */
const HEAT_MAP_SQUARES = 100_000;
export const PLACES_SHOWN = 12;

export const INJECTED_NOTE =
  'Where each fault was injected, not where it showed. In an exhaustive run, flips that wait for one instruction to read them are all counted at that instruction.';

/** What reports/assets/heat-map.js draws. A square is [column, failures, injected]. */
interface HeatMap {
  title: string;
  squareWidth: number;
  columns: { label: string; name: string }[];
  rows: { name: string; squares: number[][] }[];
}

/** For a map whose shares would otherwise be taken for shares of all faults. */
export function liveNote(profiles: readonly ProfiledRow[]): Markup | string {
  return profiles.some(({ row }) => row.dead > 0)
    ? note(
        'Faults that are known to have no effect were not drawn, so these are shares of the others, the live faults.',
      )
    : '';
}

/** Panels of which a menu shows one at a time. */
export function chooser(panels: readonly [name: string, content: Markup][]): Markup {
  return markup`<div class="chooser"><label${panels.length > 1 ? '' : ' hidden'}>Show <select>${panels.map(([name]) => markup`<option>${name}</option>`)}</select></label>
${panels.map(([, content], index) => markup`<div class="panel"${index > 0 ? ' hidden' : ''}>${content}</div>\n`)}</div>`;
}

export function hotSpots(profiles: readonly ProfiledRow[]): Markup | null {
  const failing = profiles.filter(({ row }) => row.failures > 0);
  if (failing.length === 0) return null;
  return markup`${note(INJECTED_NOTE)}
${chooser(
  failing.map((profiled) => [
    rowName(profiled.row),
    markup`${blameTables(profiled, PLACES_SHOWN, ['functions', 'lines']).map(htmlTable)}`,
  ]),
)}`;
}

export function heatMapFigure(map: HeatMap): Markup {
  return markup`<figure class="heat-map"><div class="scroll" tabindex="0"><canvas role="img" aria-label="${map.title}"></canvas></div><button type="button">Save PNG</button>${dataElement(map)}</figure>`;
}

/** A row for each register, with its highest bit on the left. */
function bitMap(title: string, bits: Profile['bits']): Markup {
  const highest = bits.reduce((most, { bit }) => Math.max(most, bit), 31);
  const rows = groupBy(bits, ({ register }) => register)
    .sort(([a], [b]) => a.register.localeCompare(b.register, 'en', { numeric: true }))
    .map((squares) => ({
      name: squares[0].register,
      squares: groupBy(squares, ({ bit }) => bit).map((same) => [
        highest - same[0].bit,
        sum(same.map(({ failures }) => failures)),
        sum(same.map(({ injected }) => injected)),
      ]),
    }));
  const columns = Array.from({ length: highest + 1 }, (_, column) => ({
    label: `${highest - column}`,
    name: `bit ${highest - column}`,
  }));
  return heatMapFigure({ title, squareWidth: 24, columns, rows });
}

export function heatMaps(profiles: readonly ProfiledRow[]): Markup | null {
  const flipped = profiles.filter(({ profile }) => profile.bits.length > 0);
  if (flipped.length === 0) return null;
  const pooled = groupBy(flipped, ({ row }) => [row.kind, row.variant]).filter((group) => group.length > 1);
  const maps = [
    ...pooled.map((group) => ({
      name: rowName({ ...group[0].row, target: 'all targets' }),
      bits: group.flatMap(({ profile }) => profile.bits),
    })),
    ...flipped.map(({ row, profile }) => ({ name: rowName(row), bits: profile.bits })),
  ];
  const squares = sum(flipped.map(({ profile }) => profile.bits.length));
  const shown = squares > HEAT_MAP_SQUARES && pooled.length > 0 ? maps.slice(0, pooled.length) : maps;
  return markup`${note('The share of flips of each bit that ended in a failure. A dot marks a bit that no sample hit; point at a square for its counts.')}${liveNote(flipped)}
${chooser(shown.map(({ name, bits }) => [name, bitMap(`Failures by register and bit: ${name}`, bits)]))}`;
}
