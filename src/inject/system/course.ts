import type { Recipe } from '../types.js';
import type { Golden } from './golden.js';
import { goldenRun } from './record.js';
import { type Route, routePlanner } from './route.js';
import { openTarget, type Target } from './target.js';

/** A target, its golden run, and the way to each instruction of it. */
export interface Course {
  target: Target;
  golden: Golden;
  route(instruction: number): Route;
}

export async function courseOf(recipe: Recipe): Promise<Course> {
  const target = openTarget(recipe);
  const golden = await goldenRun(target);
  let planner: Course['route'] | undefined;
  return {
    target,
    golden,
    route(instruction) {
      planner ??= routePlanner(golden.steps);
      return planner(instruction);
    },
  };
}
