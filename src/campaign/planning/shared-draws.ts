/** Finds the sampled faults that need no run of their own, because an earlier draw has the same effect. */
import { formatFlips } from '../../inject/faults/flips.js';
import type { Fault, PreparedTarget, Verdict } from '../../inject/types.js';

/** An earlier draw of the same fault, or of the same pruned class. */
export interface EarlierDraw {
  /** Its place in the plan. */
  sequence: number;
  /** It is injected this many guest instructions sooner. */
  lead: number;
}

interface FirstDraw {
  sequence: number;
  instruction: number;
  last: number;
}

/** Give it one model's draws, in order of rising instruction. */
export class SharedDraws {
  /** Draws whose class ends at the current instruction. They are forgotten after it, which bounds the memory. */
  private readonly brief = new Map<string, FirstDraw>();
  private readonly lasting = new Map<string, FirstDraw>();
  private instruction = -1;

  constructor(private readonly prepared: Pick<PreparedTarget, 'stepOf'>) {}

  /** `last` is the last instruction before which this fault still has the same effect. */
  earlier({ instruction, flips, parameter }: Fault, sequence: number, last: number): EarlierDraw | undefined {
    if (instruction !== this.instruction) this.brief.clear();
    this.instruction = instruction;
    const key = `${formatFlips(flips)} ${parameter}`;
    const first = this.brief.get(key) ?? this.lasting.get(key);
    if (first && instruction <= first.last) {
      const lead = this.prepared.stepOf(instruction) - this.prepared.stepOf(first.instruction);
      return { sequence: first.sequence, lead };
    }
    (last > instruction ? this.lasting : this.brief).set(key, { sequence, instruction, last });
    return undefined;
  }
}

/** Both runs are detected at the same moment, which is sooner after the later fault. */
export function sharedVerdict(verdict: Verdict, { lead }: EarlierDraw): Verdict {
  const { detectionLatency } = verdict;
  return detectionLatency === undefined ? verdict : { ...verdict, detectionLatency: detectionLatency - lead };
}
