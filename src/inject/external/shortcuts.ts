/** The settings of plugin/rejoin.c and plugin/skip-loops.c, which end a run early with the same verdict. */
import type { Stepper } from '../../qemu/stepper.js';
import { checkpointSpacing } from './warm.js';

/** For a machine that is put back: none of these applies before a fault. */
export const NO_SHORTCUTS = { compareAt: 0, mayRejoin: 0, skipLoopsFrom: 0 };

export interface Shortcuts {
  /** Stop once the state is the golden run's again. */
  rejoin: boolean;
  skipLoops: boolean;
}

/** The fault is complete. Every engine calls this, as it also says where the TLB is emptied. */
export function allowShortcuts(
  stepper: Stepper,
  goldenSteps: number,
  { rejoin, skipLoops }: Shortcuts,
): void {
  const spacing = checkpointSpacing(goldenSteps);
  stepper.set({
    goldenSteps,
    checkpointSpacing: spacing,
    compareAt: (Math.floor(Number(stepper.get('steps')) / spacing) + 1) * spacing,
    compareStride: spacing,
    mayRejoin: Number(rejoin),
    skipLoopsFrom: skipLoops ? goldenSteps + 1 : 0,
  });
}
