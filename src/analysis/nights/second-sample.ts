/**
 * A first sample that looks worse is checked by a larger, fresh one in the same night. That finds far more regressions
 * than one sample could at the gate's low rate of false alarms, and most nights pay nothing for it.
 */
import type { Counts } from '../rates.js';
import { type CellNight, ofLastImage, pool } from './pool.js';
import { type CellTonight, type Contrast, evidence, type WeighedCell } from './weigh.js';

/** A second sample is this many times the first. */
export const SECOND_SAMPLE = 4;
/** It is taken for a p-value between these two. Below that, the first sample leaves no doubt. */
const SUSPICIOUS = 0.05;
const BEYOND_DOUBT = 1e-6;

function worseP(contrast: Contrast | undefined): number {
  return contrast ? evidence(contrast, 'worse') : 1;
}

/** The nights of this cell that should be sampled again: tonight, and the base if little is known of its image. */
export function nightsToResample(
  { night, base, baseline }: CellTonight,
  { lastNight, longTerm }: WeighedCell,
): CellNight[] {
  const earlier = baseline?.nights ?? [];
  const isThin = (side: CellNight | undefined): side is CellNight => {
    if (!side) return false;
    const upTo = earlier.filter(({ run }) => run.startedAt < side.run.startedAt);
    const sameImage = ofLastImage([...upTo, side]);
    const { exhaustive, injected } = pool(sameImage);
    return !exhaustive && injected <= SECOND_SAMPLE * night.counts.injected;
  };
  const suspects = earlier.filter(({ suspect }) => suspect);
  if (suspects.length > 0) {
    // Nights with one seed do not add up, so only a second sample can show that a new image has fixed a red cell.
    const isRepeated = suspects.some(({ seed }) => seed === night.seed);
    return isRepeated && worseP(lastNight) > BEYOND_DOUBT ? [night].filter(isThin) : [];
  }
  const p = Math.min(worseP(lastNight), worseP(longTerm));
  if (p > SUSPICIOUS || p <= BEYOND_DOUBT) return [];
  const baseNight = earlier.find(({ run }) => run.startedAt === base?.night.run.startedAt);
  // A long run of green nights is a large sample of the base already.
  const isBaseKnown =
    longTerm !== undefined && longTerm.base.injected > 2 * SECOND_SAMPLE * night.counts.injected;
  return [night, isBaseKnown ? undefined : baseNight].filter(isThin);
}

/** The cell, with a second sample added to one of its nights. */
export function withSecondSample<Cell extends CellTonight>(
  cell: Cell,
  night: CellNight,
  second: Counts,
): Cell {
  const counts = pool([night, { ...night, seed: Number.NaN, counts: second }]);
  const enlarge = (each: CellNight): CellNight => (each === night ? { ...each, counts } : each);
  const baseline = cell.baseline && { ...cell.baseline, nights: cell.baseline.nights.map(enlarge) };
  return { ...cell, night: enlarge(cell.night), baseline };
}
