/** The sections of the HTML report that answer "where is my firmware vulnerable?". */
import type { Store } from '../../store/store.js';
import type { ProfiledRow } from '../data.js';
import { firmwareOutcomeChart } from '../html/campaign-charts.js';
import { figures } from '../html/chart.js';
import { chooser, INJECTED_NOTE, liveNote, PLACES_SHOWN } from '../html/explorer.js';
import { folded, htmlTable, type Markup, markup, note, type Section } from '../html/markup.js';
import { blameTables, injectsMemory } from '../tables/blame.js';
import { causeTable, extrapolationTable } from '../tables/campaigns.js';
import { rowName } from '../words.js';
import { attackTable } from './attack-table.js';
import { sourceListings } from './source-listing.js';
import { FIRMWARE_DEFINITIONS, firmwareFinding, firmwareTable } from './tables.js';
import { timeMapFigure } from './time-map.js';

function overview(profiles: readonly ProfiledRow[]): Markup {
  const rows = profiles.map(({ row }) => row);
  return markup`<ul>${profiles.map((profiled) => markup`<li>${firmwareFinding(profiled)}</li>`)}</ul>
${htmlTable(firmwareTable(rows))}${FIRMWARE_DEFINITIONS.map(note)}${figures([firmwareOutcomeChart(rows)])}
${folded('Causes, and failures in the whole fault space', [htmlTable(causeTable(rows)), htmlTable(extrapolationTable(rows))])}`;
}

export function firmwareSections(store: Store, profiles: readonly ProfiledRow[]): Section[] {
  if (profiles.length === 0) return [];
  const failing = profiles.filter(({ row }) => row.failures > 0);
  const inCode = failing.filter(({ row }) => !injectsMemory(row));
  const inMemory = failing.filter(({ row }) => injectsMemory(row));
  const attacked = profiles.filter(({ row }) => row.attacks);
  const panels = (
    shown: readonly ProfiledRow[],
    lead: string,
    show: (profiled: ProfiledRow) => Markup,
  ): Markup | null =>
    shown.length === 0
      ? null
      : markup`${note(lead)}${chooser(shown.map((profiled) => [rowName(profiled.row), show(profiled)]))}`;
  const blame = (profiled: ProfiledRow): Markup =>
    markup`${blameTables(profiled, PLACES_SHOWN, ['functions']).map(htmlTable)}`;
  return [
    { id: 'summary', title: 'Summary', content: overview(profiles) },
    {
      id: 'attacks',
      title: 'Successful attacks',
      content:
        attacked.length > 0 ? markup`${attacked.map((profiled) => htmlTable(attackTable(profiled)))}` : null,
    },
    { id: 'functions', title: 'By function', content: panels(inCode, INJECTED_NOTE, blame) },
    {
      id: 'variables',
      title: 'By variable',
      content: panels(
        inMemory,
        'A fault in memory is counted at the variable or stack that it was injected into.',
        blame,
      ),
    },
    {
      id: 'source',
      title: 'Source lines',
      content: panels(inCode, 'The darker a line, the more of the failures began at it.', (profiled) =>
        sourceListings(store, profiled, PLACES_SHOWN),
      ),
    },
    {
      id: 'time',
      title: 'Over time',
      content: panels(
        failing,
        "Time runs to the right, in the target's instructions. A square is shaded by the share of its faults that failed, and a dot marks one that took no fault. Point at a square for its counts.",
        (profiled) => markup`${liveNote([profiled])}${timeMapFigure(profiled)}`,
      ),
    },
  ];
}
