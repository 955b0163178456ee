/** The settings of rejoin.c, skip-loops.c and skip-zeros.c in plugin/, which end a run early with the same verdict. */
import { MAX } from '../../../qemu/plugin/constants.js';
import type { Plugin } from '../../../qemu/plugin/plugin.js';

const MIN_SPACING = 2048;

/** For a machine that is restored: none of these applies before a fault. */
export const NO_SHORTCUTS = { compareAt: 0, mayRejoin: 0, skipLoopsFrom: 0, maySkipZeros: 0 };

/** The steps between the warm engine's checkpoints of a golden run that has this many. */
export function checkpointSpacing(goldenSteps: number): number {
  return Math.max(MIN_SPACING, Math.ceil(goldenSteps / (MAX.checkpoints - 1)));
}

export interface Shortcuts {
  /** Stop once the state is the golden run's again. */
  rejoin: boolean;
  skipLoops: boolean;
}

/** The fault is complete. Every engine calls this, as it also says where the TLB is emptied. */
export function allowShortcuts(plugin: Plugin, goldenSteps: number, { rejoin, skipLoops }: Shortcuts): void {
  const spacing = checkpointSpacing(goldenSteps);
  plugin.set({
    goldenSteps,
    checkpointSpacing: spacing,
    compareAt: (Math.floor(Number(plugin.get('steps')) / spacing) + 1) * spacing,
    compareStride: spacing,
    mayRejoin: Number(rejoin),
    // A stuck bit, which rules out the one, would also upset the other.
    maySkipZeros: Number(rejoin),
    skipLoopsFrom: skipLoops ? goldenSteps + 1 : 0,
  });
}
