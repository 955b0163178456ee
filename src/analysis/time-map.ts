/** A cell's fault space as a grid: what was injected into, against when. */

const TIME_SLICES = 60;

/** One register, variable or function, with its weighted counts in each slice of time. */
export interface TimeLane {
  name: string;
  injected: number[];
  failures: number[];
}

export interface TimeMap {
  /** Slice N covers the instructions from `edges[N]` up to `edges[N + 1]`. */
  edges: number[];
  lanes: TimeLane[];
}

export class TimeMapBuilder {
  private readonly edges: number[];
  private readonly lanes = new Map<string, TimeLane>();

  constructor(private readonly instructions: number) {
    const slices = Math.max(1, Math.min(TIME_SLICES, instructions));
    this.edges = Array.from({ length: slices + 1 }, (_, slice) => Math.ceil((slice * instructions) / slices));
  }

  /** A pruned class is run at its last instruction, and stands for one fault at each of `weight` instructions. */
  add(name: string, last: number, weight: number, failed: boolean): void {
    const { edges } = this;
    const slices = edges.length - 1;
    let lane = this.lanes.get(name);
    if (!lane) {
      lane = { name, injected: Array(slices).fill(0), failures: Array(slices).fill(0) };
      this.lanes.set(name, lane);
    }
    const first = last - weight + 1;
    for (
      let slice = Math.min(slices - 1, Math.floor((last * slices) / this.instructions));
      slice >= 0;
      slice--
    ) {
      const faults = Math.min(last + 1, edges[slice + 1] as number) - Math.max(first, edges[slice] as number);
      if (faults <= 0) break;
      (lane.injected[slice] as number) += faults;
      if (failed) (lane.failures[slice] as number) += faults;
    }
  }

  build(): TimeMap {
    return { edges: this.edges, lanes: [...this.lanes.values()] };
  }
}
