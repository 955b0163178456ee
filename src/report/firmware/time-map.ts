/** The map of a cell's fault space over time, for reports/assets/heat-map.js. */
import { sum } from '../../analysis/means.js';
import type { TimeLane } from '../../analysis/time-map.js';
import type { ProfiledRow } from '../data.js';
import { count } from '../format.js';
import { heatMapFigure } from '../html/explorer.js';
import type { Markup } from '../html/markup.js';
import { rowName } from '../words.js';

const LANES_SHOWN = 32;
const SLICES_A_LABEL = 10;

/** Keeps the lanes that fail most, and adds the others up into one. */
function fewer(lanes: readonly TimeLane[]): TimeLane[] {
  const ranked = lanes.toSorted((a, b) => sum(b.failures) - sum(a.failures));
  if (ranked.length <= LANES_SHOWN) return ranked;
  const rest = ranked.splice(LANES_SHOWN - 1);
  const total = (key: 'injected' | 'failures'): number[] =>
    (rest[0]?.[key] ?? []).map((_, slice) => sum(rest.map((lane) => lane[key][slice] ?? 0)));
  return [
    ...ranked,
    { name: `${rest.length} others`, injected: total('injected'), failures: total('failures') },
  ];
}

export function timeMapFigure({ row, profile }: ProfiledRow): Markup {
  const { edges, lanes } = profile.timeMap;
  return heatMapFigure({
    title: `Failures over time: ${rowName(row)}`,
    squareWidth: 16,
    columns: edges.slice(1).map((end, slice) => ({
      label: slice % SLICES_A_LABEL === 0 ? count(edges[slice] ?? 0) : '',
      name: `instructions ${count(edges[slice] ?? 0)} to ${count(end - 1)}`,
    })),
    rows: fewer(lanes).map(({ name, injected, failures }) => ({
      name,
      squares: injected.flatMap((faults, slice) =>
        faults > 0 ? [[slice, failures[slice] ?? 0, faults]] : [],
      ),
    })),
  });
}
