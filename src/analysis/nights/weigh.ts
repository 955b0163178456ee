/** Decides which cells are red tonight, from all the nights since each was last accepted. docs/statistics.md has the rules. */
import { type Compared, compareCells } from '../compare-cells.js';
import { holdRegression, type JudgedPair, judge, type Pair, type Thresholds } from '../gate.js';
import { type CellNight, changePoints, ofLastImage, pool } from './pool.js';

/** The chance that a night raises a false alarm. One lasts a few nights, so this keeps red nights under 1%. */
export const NIGHTLY_ALPHA = 0.001;
/** A red cell stays red while its nights together are worse than the baseline at this level. */
export const HOLD_LEVEL = 0.05;
/** A red cell's earlier nights are forgotten once its later ones are better at this level. */
const FIX_LEVEL = 0.001;
/** The level for holding what is left after such a fix, or a regression that began before it was thought to. */
const STRICT_HOLD_LEVEL = 0.01;
/** After so many red nights, and times tonight's samples, a real regression is plain. Less may be a lucky baseline. */
const LONG_RED = { nights: 12, samples: 16 };
const LONG_HOLD_LEVEL = 0.002;
/** An improvement restarts the baseline only at this level, as a lucky baseline would make every later night red. */
const GAIN_LEVEL = 1e-6;
/** An image cannot differ from itself, unless something unrecorded changed. Its p-values are multiplied by this. */
const SAME_IMAGE_PENALTY = 1e4;
/** Half of these are the oldest nights, against which slow decay shows, and half are the newest. */
const NIGHTS_KEPT = 64;

export interface CellTonight {
  row: Compared;
  night: CellNight;
  /** The cell's last green or accepted row, and its earlier nights, oldest first. */
  baseline?: { row: Compared; nights: readonly CellNight[] } | undefined;
  /** The cell in the last green or accepted night, if that is still in the database. */
  base?: { row: Compared; night: CellNight } | undefined;
}

/** Two stretches of nights, and their rows with the counts pooled. */
export interface Contrast<Kind = Pair> {
  before: readonly CellNight[];
  after: readonly CellNight[];
  base: Compared;
  candidate: Compared;
  pair: Kind;
}

export interface WeighedCell {
  lastNight: Contrast<JudgedPair> | undefined;
  longTerm: Contrast<JudgedPair> | undefined;
  /** What to remember for tomorrow, with tonight last. */
  nights: CellNight[];
}

/** `looks` is the number of contrasts that this one is chosen from. */
type Contraster = (before: readonly CellNight[], after: readonly CellNight[], looks?: number) => Contrast;

function contraster(earlier: Compared, tonight: Compared, thresholds: Thresholds): Contraster {
  return (before, after, looks = 1) => {
    const base = Object.assign({}, earlier, pool(before));
    const candidate = Object.assign({}, tonight, pool(after));
    const pair = compareCells(base, candidate, thresholds);
    for (const check of pair.checks) check.p = Math.min(1, check.p * looks);
    return { before, after, base, candidate, pair };
  };
}

/** The smallest p-value of a change in this direction that is large enough to count. */
export function evidence({ pair }: Contrast, direction: 'worse' | 'better'): number {
  return Math.min(
    1,
    ...pair.checks.filter((check) => check.large && check.direction === direction).map(({ p }) => p),
  );
}

function strongest(contrasts: readonly Contrast[], direction: 'worse' | 'better'): Contrast | undefined {
  return contrasts.toSorted((a, b) => evidence(a, direction) - evidence(b, direction))[0];
}

/** The nights before each change point against those since. Tonight comes first among the latter, to win ties. */
function splits(nights: readonly CellNight[], contrast: Contraster): Contrast[] {
  const since = (index: number): CellNight[] => nights.slice(index).reverse();
  // With one seed for every night, a longer stretch holds no more samples, and so is no further look.
  const sizes = new Set<number>();
  const points = changePoints(nights).filter((index) => {
    const { injected } = pool(since(index));
    return !sizes.has(injected) && sizes.add(injected);
  });
  const found = points.map((index) => contrast(nights.slice(0, index), since(index), points.length));
  const last = nights.length - 1;
  if (last > 0 && points[0] !== last)
    found.push(contrast(nights.slice(0, last), since(last), SAME_IMAGE_PENALTY));
  return found;
}

function cleared({ suspect: _, ...night }: CellNight): CellNight {
  return night;
}

/** Follows up a regression that an earlier night found. `held` is there if it still stands. */
function followUp(nights: CellNight[], contrast: Contraster): { nights: CellNight[]; held?: Contrast } {
  const start = nights.findIndex(({ suspect }) => suspect);
  if (start < 1) return { nights };
  const sound = nights.slice(0, start);
  const suspects = nights.slice(start);
  const tonight = nights.at(-1) as CellNight;
  const hasImage = (some: readonly CellNight[]): boolean => some.some(({ image }) => image === tonight.image);
  if (hasImage(sound) && !hasImage(suspects.slice(0, -1))) return { nights: [...sound, tonight] };

  const fix = strongest(splits(suspects, contrast), 'better');
  const isFixed = fix !== undefined && evidence(fix, 'better') <= FIX_LEVEL;
  const rest = isFixed ? fix.after.toReversed() : suspects;
  // The latest night comes first, so that it stands for those that share its seed.
  const held = contrast(sound, tonight.counts.exhaustive ? [tonight] : rest.toReversed());
  const isLong =
    rest.length >= LONG_RED.nights && held.candidate.injected >= LONG_RED.samples * tonight.counts.injected;
  const ceiling = isLong ? LONG_HOLD_LEVEL : 1;
  if (evidence(held, 'worse') <= Math.min(ceiling, isFixed ? STRICT_HOLD_LEVEL : HOLD_LEVEL))
    return { nights: [...sound, ...rest], held: { ...held, after: rest } };

  // A young baseline may hold a night or two of the regression, from before it was caught, and so hide it.
  const sooner = isFixed || tonight.counts.exhaustive ? [] : changePoints(sound).slice(0, 2);
  const longer = sooner
    .map((index) => contrast(nights.slice(0, index), nights.slice(index)))
    .find((each) => evidence(each, 'worse') <= Math.min(ceiling, STRICT_HOLD_LEVEL));
  return longer ? { nights, held: longer } : { nights: [...sound, ...rest.map(cleared)] };
}

function againstBase(
  { row, night, baseline, base }: CellTonight,
  thresholds: Thresholds,
): Contrast | undefined {
  if (!base) return undefined;
  const earlier = baseline?.nights ?? [];
  const { startedAt } = base.night.run;
  // What is remembered of the base night may have a second sample, which the database lacks.
  const known = earlier.find(({ run }) => run.startedAt === startedAt) ?? base.night;
  const before = ofLastImage([...earlier.filter(({ run }) => run.startedAt < startedAt), known]);
  const after = ofLastImage([...earlier.filter(({ run }) => run.startedAt > startedAt), night]);
  const looks = base.night.image === night.image ? SAME_IMAGE_PENALTY : 1;
  return contraster(base.row, row, thresholds)(before.reverse(), after.reverse(), looks);
}

interface LongTerm {
  nights: CellNight[];
  /** The contrast that shows the cell at its worst. */
  worst?: Contrast | undefined;
  isHeld?: boolean;
  /** The contrast that shows it at its best. */
  best?: Contrast | undefined;
}

function overTime({ row, night, baseline }: CellTonight, thresholds: Thresholds): LongTerm {
  if (!baseline?.nights.length) return { nights: [night] };
  const contrast = contraster(baseline.row, row, thresholds);
  const { nights, held } = followUp([...baseline.nights, night], contrast);
  if (held) return { nights, worst: held, isHeld: true };
  const all = splits(nights, contrast);
  return { nights, worst: strongest(all, 'worse'), best: strongest(all, 'better') };
}

function judgeAll(contrasts: readonly (Contrast | undefined)[], alpha: number): WeighedCell['longTerm'][] {
  const pairs = judge(
    contrasts.flatMap((contrast) => contrast?.pair ?? []),
    alpha,
  ).values();
  return contrasts.map((contrast) => contrast && { ...contrast, pair: pairs.next().value as JudgedPair });
}

function remembered({ nights, best }: LongTerm, regression: Contrast<JudgedPair> | undefined): CellNight[] {
  let kept = nights;
  if (regression) {
    const start = Math.max(1, nights.length - regression.after.length);
    kept = nights.map((night, index) => (index < start ? night : { ...night, suspect: true }));
  } else if (best && evidence(best, 'better') <= GAIN_LEVEL) kept = best.after.toReversed();
  return kept.length > NIGHTS_KEPT ? kept.toSpliced(NIGHTS_KEPT / 2, 1) : kept;
}

/** `alpha` is for each of the two comparisons, over all the cells. */
export function weighNight(
  cells: readonly CellTonight[],
  thresholds: Thresholds,
  alpha: number,
): WeighedCell[] {
  const histories = cells.map((cell) => overTime(cell, thresholds));
  const lastNights = judgeAll(
    cells.map((cell) => againstBase(cell, thresholds)),
    alpha,
  );
  const longTerms = judgeAll(
    histories.map(({ worst }) => worst),
    alpha,
  );
  return histories.map((history, index) => {
    const lastNight = lastNights[index];
    let longTerm = longTerms[index];
    if (longTerm && history.isHeld)
      longTerm = { ...longTerm, pair: holdRegression(longTerm.pair, HOLD_LEVEL) };
    const both = [longTerm, lastNight];
    // Counts that cannot be compared must not be pooled.
    if (both.some((contrast) => contrast?.pair.obstacle))
      return { lastNight, longTerm, nights: [...(cells[index]?.baseline?.nights ?? [])] };
    const regression = both.find((contrast) => contrast?.pair.verdict === 'regression');
    return { lastNight, longTerm, nights: remembered(history, regression) };
  });
}
