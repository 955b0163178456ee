/** Counts the live faults of a cell, which are those that pruning does not know to be dead, and finds them by rank. */
import type { ChoiceList } from '../../inject/faults/choices.js';
import { isMemoryFlip } from '../../inject/faults/flips.js';
import type { Flip, FlipClass } from '../../inject/types.js';

/** Bounds the time of a census to a few seconds. What it has no time for counts as live. */
const MAX_LOOKUPS = 20_000_000;
const LEAST_SHARE = 0.001;
/** A bit whose timeline opens with this many live classes of one instruction each is taken to be unpruned. */
const UNPRUNED_STREAK = 64;

export type ClassOfFlips = (instruction: number, flips: Flip[]) => Omit<FlipClass, 'first'>;

/** Consecutive choices that flip the same bytes. Pruning tells no bits of a byte apart, so they share one timeline. */
interface Bundle {
  first: number;
  size: number;
  flips: Flip[];
}

interface LiveBundle extends Bundle {
  points: number;
  /** From this instruction on the timeline was not looked at, and counts as live. */
  unseenFrom: number;
}

/** A fault, by its instruction and its place in the list of choices. */
export interface LivePoint {
  instruction: number;
  choice: number;
}

function* bundlesOf(choices: ChoiceList): Generator<Bundle> {
  const bytesAt = (choice: number): string =>
    choices
      .at(choice)
      .flips.map(({ location, bit }) => `${location}:${bit >> 3}`)
      .join();
  for (let first = 0; first < choices.count; ) {
    const { flips } = choices.at(first);
    // Memory can have millions of choices, so a byte's eight are not read one by one.
    let size = flips.some(isMemoryFlip) ? 8 : 1;
    if (size === 1) while (first + size < choices.count && bytesAt(first + size) === bytesAt(first)) size++;
    yield { first, size, flips };
    first += size;
  }
}

export class Census {
  /** Live points of the fault space. */
  readonly points: number = 0;
  /** The experiments that it takes to run every live point. */
  readonly liveClasses: number = 0;
  readonly deadClasses: number = 0;
  private readonly bundles: LiveBundle[] = [];

  constructor(
    choices: ChoiceList,
    private readonly instructions: number,
    private readonly classOf: ClassOfFlips,
    maxLookups: number = MAX_LOOKUPS,
  ) {
    let spare = maxLookups;
    for (const bundle of bundlesOf(choices)) {
      // Most memory is idle and needs one lookup, so a bundle may take more than an even share.
      const allowed = Math.max(
        1,
        spare * Math.max(LEAST_SHARE, bundle.size / (choices.count - bundle.first)),
      );
      let lookups = 0;
      let next = 0;
      let live = 0;
      while (next < instructions && lookups < allowed) {
        const { last, dead } = this.classAt(next, bundle);
        if (dead) this.deadClasses += bundle.size;
        else this.liveClasses += bundle.size;
        if (!dead) live += last - next + 1;
        next = last + 1;
        lookups++;
        if (lookups === UNPRUNED_STREAK && next === lookups && live === lookups) break;
      }
      spare -= lookups;
      const unseen = instructions - next;
      const points = (live + unseen) * bundle.size;
      this.liveClasses += unseen * bundle.size;
      this.points += points;
      if (points > 0) this.bundles.push({ ...bundle, points, unseenFrom: next });
    }
  }

  /** The live points with these ranks, which rise and are below `points`. Each live point has one rank. */
  *at(ranks: Iterable<number>): Generator<LivePoint> {
    let index = 0;
    // The rank of the first point of the current bundle, and of the class that begins at `next`.
    let bundleRank = 0;
    let classRank = 0;
    let next = 0;
    for (const rank of ranks) {
      let bundle = this.bundles[index] as LiveBundle;
      while (rank >= bundleRank + bundle.points) {
        bundleRank += bundle.points;
        classRank = bundleRank;
        next = 0;
        bundle = this.bundles[++index] as LiveBundle;
      }
      while (next < bundle.unseenFrom) {
        const { last, dead } = this.classAt(next, bundle);
        const points = dead ? 0 : (last - next + 1) * bundle.size;
        if (rank < classRank + points) break;
        classRank += points;
        next = last + 1;
      }
      const offset = rank - classRank;
      yield {
        instruction: next + Math.floor(offset / bundle.size),
        choice: bundle.first + (offset % bundle.size),
      };
    }
  }

  /** Every live class, at its last instruction and with its points, in no useful order. */
  *classes(): Generator<LivePoint & { weight: number }> {
    for (const bundle of this.bundles) {
      for (let next = 0; next < this.instructions; ) {
        const { last, dead } =
          next < bundle.unseenFrom ? this.classAt(next, bundle) : { last: next, dead: false };
        for (let offset = 0; offset < bundle.size && !dead; offset++)
          yield { instruction: last, choice: bundle.first + offset, weight: last - next + 1 };
        next = last + 1;
      }
    }
  }

  private classAt(instruction: number, { flips }: Bundle): Omit<FlipClass, 'first'> {
    const { last, dead } = this.classOf(instruction, flips);
    return { last: Math.min(last, this.instructions - 1), dead };
  }
}
