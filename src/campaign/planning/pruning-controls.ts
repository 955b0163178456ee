/** Executes a seeded few of the faults whose verdicts pruning deduced, to check the deductions. */
import { formatFlips } from '../../inject/faults/flips.js';
import type { Fault, Verdict } from '../../inject/types.js';
import type { Plan, Planned } from './plan.js';
import { drawsFor } from './random.js';

/** A cell's controls are this many, which cost less than starting QEMU does, and a share of its experiments. */
const LEAST_CONTROLS = { warm: 64, slower: 4 };
const CONTROLS_PER_EXPERIMENT = 1 / 200;
const MAX_CONTROLS = 1024;
const RESOLUTION: number = 2 ** 40;

export interface Deduction {
  fault: Fault;
  /** The place in the plan of the experiment whose verdict the fault shares. Undefined for a dead fault. */
  sharesWith: number | undefined;
}

/**
 * What pruning claims about a planned experiment. Of a class it is the earliest fault, since that
 * one is exposed to every instruction that was taken to leave the bit alone.
 */
function deductionOf(planned: Planned, sequence: number, exhaustive: boolean): Deduction {
  const { fault, weight, dead, sameAs } = planned;
  const earliest = exhaustive ? { ...fault, instruction: fault.instruction - weight + 1 } : fault;
  if (dead) return { fault: earliest, sharesWith: undefined };
  return { fault: earliest, sharesWith: sameAs?.sequence ?? sequence };
}

/** Draws from a cell's deductions as the plan goes by, with a stream of random numbers of its own. */
export class PruningControls {
  private readonly draw: (bound: number) => number;
  private readonly reservoir: Deduction[] = [];
  private experiments = 0;
  /** Li's algorithm L: the chance that a deduction enters the full reservoir, and how many to pass over first. */
  private chance = 1;
  private toPass = 0;

  /** `key` holds the seed and names the cell. */
  constructor(
    key: string,
    private readonly plan: Pick<Plan, 'exhaustive' | 'unlisted'>,
  ) {
    this.draw = drawsFor(`controls ${key}`);
  }

  /** Give it every entry of the plan, stored already or not, so that a resumed run has the same controls. */
  observe(planned: Planned, sequence: number): void {
    const { dead, sameAs, weight } = planned;
    if (!dead && !sameAs) this.experiments++;
    // A second draw of the very same fault rests on no deduction.
    const isDeduced = dead || (sameAs ? sameAs.lead > 0 : this.plan.exhaustive && weight > 1);
    if (!isDeduced || this.toPass-- > 0) return;
    const slot = this.reservoir.length < MAX_CONTROLS ? this.reservoir.length : this.draw(MAX_CONTROLS);
    this.reservoir[slot] = deductionOf(planned, sequence, this.plan.exhaustive);
    if (this.reservoir.length < MAX_CONTROLS) return;
    this.chance *= this.uniform() ** (1 / MAX_CONTROLS);
    this.toPass = Math.floor(Math.log(this.uniform()) / Math.log1p(-this.chance));
  }

  /** By rising instruction. Call it once, after the plan's last entry. */
  choose(engine: string): Deduction[] {
    const least = engine === 'warm' ? LEAST_CONTROLS.warm : LEAST_CONTROLS.slower;
    const wanted = Math.min(least + Math.floor(this.experiments * CONTROLS_PER_EXPERIMENT), MAX_CONTROLS);
    // Live sampling only counts its dead faults, so the plan draws some for the purpose.
    const unlisted = this.plan.unlisted(wanted - Math.min(this.reservoir.length, wanted >> 1));
    const chosen = unlisted.map((fault): Deduction => ({ fault, sharesWith: undefined }));
    while (chosen.length < wanted && this.reservoir.length > 0)
      chosen.push(...this.reservoir.splice(this.draw(this.reservoir.length), 1));
    return chosen.sort((a, b) => a.fault.instruction - b.fault.instruction);
  }

  private uniform(): number {
    return (this.draw(RESOLUTION) + 0.5) / RESOLUTION;
  }
}

/** How a control failed. Undefined if it agrees. */
export function disagreement(fault: Fault, found: Verdict, deduced: Verdict): string | undefined {
  const [is, was] = [found, deduced].map(({ outcome, cause }) => `${outcome} (${cause})`);
  if (is === was) return undefined;
  return `pruning deduced ${was} for ${formatFlips(fault.flips)} before instruction ${fault.instruction}, but when executed it ended as ${is}`;
}
