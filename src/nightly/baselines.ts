/** Compares a campaign's night with the earlier nights of each cell, and works out what to remember of it. */
import type { Compared } from '../analysis/compare-cells.js';
import type { JudgedPair, Thresholds } from '../analysis/gate.js';
import { type CellNight, countsOf, ofLastImage, pool } from '../analysis/nights/pool.js';
import { nightsToResample, SECOND_SAMPLE, withSecondSample } from '../analysis/nights/second-sample.js';
import { type CellTonight, type Contrast, type WeighedCell, weighNight } from '../analysis/nights/weigh.js';
import type { Row } from '../analysis/rates.js';
import { type Comparison, comparisonOf, notesOn } from '../report/compare/compare.js';
import { type ComparedPair, type StoredCell, withDetails } from '../report/compare/details.js';
import { cellsOf, match, type Side, type Unpaired } from '../report/compare/sides.js';
import { rowsOf } from '../report/data.js';
import { cellName, count, plural } from '../report/format.js';
import type { Run } from '../store/types.js';
import { type Baseline, cellNightOf } from './history.js';

export interface CampaignNight {
  lastNight: Comparison | undefined;
  longTerm: Comparison | undefined;
  /** Tonight's row, with the samples of the earlier nights of the same image. */
  pooled(row: Row): Compared;
  /** What to remember, once the night's colour is known. */
  baselinesAfter(colour: 'green' | 'accepted' | 'red'): Baseline[];
}

/** Samples a stored cell afresh, so many times. Undefined if it cannot. */
export type Resample = (cell: StoredCell, samples: number) => Promise<Row | undefined>;

type Weighed = CellTonight & WeighedCell & { row: Row };

/** Undefined if the night's run was deleted. Another run may have its id by now. */
function storedCell(sides: readonly Side[], { run }: CellNight, name: string): StoredCell | undefined {
  for (const { store } of sides) {
    if (!store.runs.list().some(({ id, startedAt }) => id === run.id && startedAt === run.startedAt))
      continue;
    const cell = store.cells.ofRun(run.id).find((each) => cellName(each) === name);
    if (cell) return { store, cell };
  }
  return undefined;
}

function newestFirst(nights: readonly CellNight[]): CellNight[] {
  return nights.toSorted((a, b) => b.run.startedAt.localeCompare(a.run.startedAt));
}

function describe(
  cell: Weighed,
  contrast: Contrast<JudgedPair>,
  sides: readonly Side[],
  thresholds: Thresholds,
): ComparedPair {
  const name = cellName(cell.row);
  let stored: StoredCell | undefined;
  for (const night of newestFirst(contrast.before)) stored ??= storedCell(sides, night, name);
  return withDetails(
    contrast.pair,
    { row: contrast.base, stored },
    { row: contrast.candidate, stored: storedCell(sides, cell.night, name) },
    thresholds,
  );
}

function poolingNote({ before, after, base, candidate }: Contrast<JudgedPair>): string[] {
  const isPlain =
    before.length + after.length === 2 &&
    [base, candidate].every(({ injected, planned }) => injected === planned);
  if (isPlain || (base.exhaustive && candidate.exhaustive)) return [];
  const runs = (nights: readonly CellNight[]): string => {
    const ids = newestFirst(nights).map(({ run }) => run.id);
    return ids.length === 1
      ? `run ${ids[0]}`
      : `${plural(ids.length, 'night')} (runs ${ids.at(-1)} to ${ids[0]})`;
  };
  return [
    `${cellName(candidate)}: the base is ${plural(base.injected, 'fault')} of ${runs(before)}, and the candidate ${count(candidate.injected)} of ${runs(after)}.`,
  ];
}

/** A folder from a release that kept no nights knows only its base. */
function withBaseNight(baseline: Baseline | undefined, base: CellTonight['base']): Baseline | undefined {
  const last = baseline?.nights.at(-1)?.run.startedAt ?? '';
  if (!base || base.night.run.startedAt <= last) return baseline;
  return { row: base.row, nights: [...(baseline?.nights ?? []), base.night] };
}

async function weighCells(
  tonight: Side,
  base: Side | undefined,
  baselines: readonly Baseline[],
  thresholds: Thresholds & { alpha: number },
  resample: Resample | undefined,
): Promise<Weighed[]> {
  const { run } = tonight;
  const baseRows = base ? rowsOf(base.store, base.run) : [];
  const cells = rowsOf(tonight.store, run).map((row) => {
    const isSame = (other: Compared): boolean => cellName(other) === cellName(row);
    const baseRow = baseRows.find(isSame);
    const before = base && baseRow && { row: baseRow, night: cellNightOf(base.run, baseRow) };
    const known = withBaseNight(
      baselines.find((each) => isSame(each.row)),
      before,
    );
    // A night that is judged a second time, under `--resume`, stands once.
    const baseline = known && {
      ...known,
      nights: known.nights.filter((night) => night.run.startedAt !== run.startedAt),
    };
    return { row, night: cellNightOf(run, row), baseline, base: before };
  });
  const weigh = (all: readonly (CellTonight & { row: Row })[]): Weighed[] => {
    const weighed = weighNight(all, thresholds, thresholds.alpha);
    return all.map((cell, index) => ({ ...cell, ...(weighed[index] as WeighedCell) }));
  };
  const enlarged: Weighed[] = [];
  for (let cell of weigh(cells)) {
    for (const night of nightsToResample(cell, cell)) {
      const stored = storedCell(base ? [tonight, base] : [tonight], night, cellName(cell.row));
      const second = stored && (await resample?.(stored, SECOND_SAMPLE * stored.cell.planned));
      if (second) cell = withSecondSample(cell, night, countsOf(second));
    }
    enlarged.push(cell);
  }
  return weigh(enlarged);
}

/** An accepted cell starts afresh, with the nights that ran tonight's image since it went red. */
function acceptedNights({ nights, night }: Weighed): CellNight[] {
  const earlier = nights.filter(({ run }) => run.startedAt !== night.run.startedAt);
  const isRed = nights.at(-1)?.suspect;
  return ofLastImage([...earlier.filter(({ suspect }) => suspect === isRed), night]).map(
    ({ suspect: _, ...rest }) => rest,
  );
}

export async function weighCampaign(
  tonight: Side,
  base: Side | undefined,
  baselines: readonly Baseline[],
  thresholds: Thresholds & { alpha: number },
  resample: Resample | undefined,
): Promise<CampaignNight> {
  const cells = await weighCells(tonight, base, baselines, thresholds, resample);
  const sides = base ? [tonight, base] : [tonight];
  const comparison = (
    which: 'lastNight' | 'longTerm',
    against: Run,
    unpaired: Unpaired[],
    notes: string[],
  ): Comparison =>
    comparisonOf(
      {
        base: { run: against, variant: null },
        candidate: { run: tonight.run, variant: null },
        rows: cells.flatMap((cell) => (cell[which] ? [describe(cell, cell[which], sides, thresholds)] : [])),
        unpaired,
        notes: [...notes, ...cells.flatMap((cell) => (cell[which] ? poolingNote(cell[which]) : []))],
      },
      thresholds,
    );
  const oldest = newestFirst(cells.flatMap(({ longTerm }) => longTerm?.before ?? [])).at(-1);
  const byName = new Map(cells.map((cell) => [cellName(cell.row), cell]));
  return {
    lastNight:
      base &&
      comparison('lastNight', base.run, match(base, tonight, cellsOf).unpaired, notesOn(base, tonight)),
    // The oldest run may have been deleted, and the comparison shows only its id and its name.
    longTerm: oldest && comparison('longTerm', { ...tonight.run, ...oldest.run }, [], []),
    pooled(row) {
      const { baseline, night } = byName.get(cellName(row)) as Weighed;
      return { ...row, ...pool(ofLastImage([...(baseline?.nights ?? []), night]).reverse()) };
    },
    baselinesAfter(colour) {
      if (colour === 'accepted')
        return cells.map((cell) => ({ row: cell.row, nights: acceptedNights(cell) }));
      return [
        ...baselines.filter(({ row }) => !byName.has(cellName(row))),
        ...cells.map(({ row, nights, baseline }) => ({
          row: colour === 'red' ? (baseline?.row ?? row) : row,
          nights,
        })),
      ];
    },
  };
}
