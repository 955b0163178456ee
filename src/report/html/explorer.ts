import { groupBy } from '../../analysis/group.js';
import { sum } from '../../analysis/means.js';
import type { Profile } from '../../analysis/profile.js';
import { placeTable } from '../campaign-tables.js';
import type { ProfiledRow } from '../data.js';
import { cellName } from '../format.js';
import { dataElement, htmlTable, type Markup, markup, note } from './markup.js';

/** Past this many squares in all, only each variant's pooled map is kept, to bound the page's size. */
const HEAT_MAP_SQUARES = 100_000;
const PLACES_SHOWN = 12;

/** Panels of which a menu shows one at a time. */
function chooser(label: string, panels: readonly [name: string, content: Markup][]): Markup {
  return markup`<div class="chooser"><label>${label} <select>${panels.map(([name]) => markup`<option>${name}</option>`)}</select></label>
${panels.map(([, content], index) => markup`<div class="panel"${index > 0 ? ' hidden' : ''}>${content}</div>\n`)}</div>`;
}

export function hotSpots(profiles: readonly ProfiledRow[]): Markup | null {
  const failing = profiles.filter(({ row }) => row.failures > 0);
  if (failing.length === 0) return null;
  return markup`${note('Where the fault struck, not where it showed. Counts are weighted; a pruned class counts at the instruction that was run for it.')}
${chooser(
  'Show',
  failing.map((profiled) => [
    cellName(profiled.row),
    markup`${(['functions', 'lines'] as const).map((kind) => htmlTable(placeTable(profiled, kind, PLACES_SHOWN)))}`,
  ]),
)}`;
}

/** For reports/assets/heat-map.js: each register's squares, as [bit, failures, injected]. */
function heatMap(title: string, bits: Profile['bits']): Markup {
  const registers = groupBy(bits, ({ register }) => register)
    .sort(([a], [b]) => a.register.localeCompare(b.register, 'en', { numeric: true }))
    .map((squares) => ({
      name: squares[0].register,
      squares: groupBy(squares, ({ bit }) => bit).map((same) => [
        same[0].bit,
        sum(same.map(({ failures }) => failures)),
        sum(same.map(({ injected }) => injected)),
      ]),
    }));
  return markup`<figure class="heat-map"><div class="scroll" tabindex="0"><canvas role="img" aria-label="${title}"></canvas></div><button type="button">Save PNG</button>${dataElement({ title, registers })}</figure>`;
}

export function heatMaps(profiles: readonly ProfiledRow[]): Markup | null {
  const flipped = profiles.filter(({ profile }) => profile.bits.length > 0);
  if (flipped.length === 0) return null;
  const pooled = groupBy(flipped, ({ row }) => row.variant).filter((group) => group.length > 1);
  const maps = [
    ...pooled.map((group) => ({
      name: cellName({ ...group[0].row, target: 'all targets' }),
      bits: group.flatMap(({ profile }) => profile.bits),
    })),
    ...flipped.map(({ row, profile }) => ({ name: cellName(row), bits: profile.bits })),
  ];
  const squares = sum(flipped.map(({ profile }) => profile.bits.length));
  const shown = squares > HEAT_MAP_SQUARES && pooled.length > 0 ? maps.slice(0, pooled.length) : maps;
  return markup`${note('The share of flips of each bit that ended in a failure. A dot marks a bit that no sample hit; point at a square for its counts.')}
${chooser(
  'Show',
  shown.map(({ name, bits }) => [name, heatMap(`Failures by register and bit: ${name}`, bits)]),
)}`;
}
