import type { TargetSpec } from '../../types.js';
import { type BundledTarget, openTarget } from '../target/target.js';
import { type BreakpointPath, pathPlanner } from './breakpoint-path.js';
import { narrowed } from './chosen-code.js';
import type { BundledGolden } from './golden.js';
import { goldenRun } from './run.js';

/** A target, its golden run, and the way to each instruction of it. */
export interface RecordedTarget {
  target: BundledTarget;
  golden: BundledGolden;
  pathTo(instruction: number): BreakpointPath;
}

export async function recordTarget(recipe: TargetSpec): Promise<RecordedTarget> {
  const target = openTarget(recipe);
  const golden = narrowed(target, await goldenRun(target));
  let planner: RecordedTarget['pathTo'] | undefined;
  return {
    target,
    golden,
    pathTo(instruction) {
      // The steps of system scope leave out some executions of a library function, so breakpoints would stop early.
      if (target.injectsKernel) return { start: instruction, stops: [] };
      planner ??= pathPlanner(golden.steps);
      return planner(instruction);
    },
  };
}
