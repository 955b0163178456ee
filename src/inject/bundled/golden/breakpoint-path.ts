/** A way to one execution of an instruction by few breakpoints, as each of those stops is slow. */

const MAX_BREAKPOINTS = 6;

export interface BreakpointPath {
  /** An instruction to reach by the guest's timer first, if breakpoints alone would take too many stops. */
  start: number | undefined;
  /** Instructions, rising. The address of each does not come up between the one before and it. */
  stops: number[];
}

/** `steps` gives each instruction a number for its address. */
export function pathPlanner(steps: Uint32Array): (instruction: number) => BreakpointPath {
  const latest = new Map<number, number>();
  const previous = Int32Array.from(steps, (address, instruction) => {
    const before = latest.get(address) ?? -1;
    latest.set(address, instruction);
    return before;
  });
  const before = (instruction: number): number => previous[instruction] as number;

  return (instruction) => {
    const stops: number[] = [];
    for (let stop = instruction; ; ) {
      if (stops.length === MAX_BREAKPOINTS) return { start: stop, stops };
      stops.unshift(stop);
      if (before(stop) < 0) return { start: undefined, stops };
      // Of the places from which this stop is the next hit, the one that can be reached from furthest back.
      let best = before(stop);
      for (let from = best + 1; from < stop; from++) if (before(from) < before(best)) best = from;
      stop = best;
    }
  };
}
