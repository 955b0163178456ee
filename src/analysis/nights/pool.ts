/** Joins the samples that several nights took of one cell into one larger sample. */
import type { Counts } from '../rates.js';

/** One cell on one night. */
export interface CellNight {
  run: { id: number; startedAt: string };
  /** Equal for nights that ran the same image in the same way, with the same tools. */
  image: string;
  seed: number | null;
  counts: Counts;
  /** The night is part of a regression that is neither fixed nor accepted. */
  suspect?: true;
}

const MUCH_DENSER = 1.5;

/** The part of a row that the gate remembers. */
export function countsOf(row: Counts): Counts {
  const { injected, error, activated, recovered, segfault, propagated, hang, exhaustive, population } = row;
  return { injected, error, activated, recovered, segfault, propagated, hang, exhaustive, population };
}

/** Samples for each point of the population. */
function densityOf({ injected, error, population }: Counts): number {
  return (injected - error) / population;
}

/**
 * An exact count stands alone. Nights with one seed draw the same or related faults, so only one of them
 * counts: the first, unless another is a much denser sample. There must be at least one night.
 */
export function pool(nights: readonly CellNight[]): Counts {
  const bySeed = new Map<number | null, Counts>();
  for (const { seed, counts } of nights) {
    if (counts.exhaustive) return counts;
    const kept = bySeed.get(seed);
    if (!kept || densityOf(counts) > MUCH_DENSER * densityOf(kept)) bySeed.set(seed, counts);
  }
  if (bySeed.size === 1) return bySeed.values().next().value as Counts;
  const total = { injected: 0, error: 0, activated: 0, recovered: 0, segfault: 0, propagated: 0, hang: 0 };
  let density = 0;
  for (const counts of bySeed.values()) {
    total.injected += counts.injected;
    total.error += counts.error;
    total.activated += counts.activated;
    total.recovered += counts.recovered;
    total.segfault += counts.segfault;
    total.propagated += counts.propagated;
    total.hang += counts.hang;
    density += densityOf(counts);
  }
  // Densities add up, so the pool estimates failing points without bias, whatever the spaces' sizes.
  return Object.assign(total, { exhaustive: false, population: (total.injected - total.error) / density });
}

/** The last nights, for as long as the image was that of the very last. */
export function ofLastImage(nights: readonly CellNight[]): CellNight[] {
  const image = nights.at(-1)?.image;
  return nights.slice(nights.findLastIndex((night) => night.image !== image) + 1);
}

/**
 * The indexes at which a lasting change may have begun, latest first. They are nights with a new image, and each
 * is at least twice as long ago as the one before, so that there are few however long the history is.
 */
export function changePoints(nights: readonly CellNight[]): number[] {
  const points: number[] = [];
  let reach = 1;
  for (let index = nights.length - 1; index > 0; index--) {
    const night = nights[index] as CellNight;
    const age = nights.length - index;
    // An exact count of an earlier image says nothing about tonight's.
    if (night.counts.exhaustive && night.image !== nights.at(-1)?.image) break;
    if (age < reach || night.image === nights[index - 1]?.image) continue;
    points.push(index);
    reach = 2 * age;
  }
  return points;
}
