/** Def/use pruning for a user's image. */
import type { ClassOf } from '../prune/def-use.js';
import { registerClasses } from '../prune/registers.js';
import type { ExternalGolden } from './golden.js';

export function classesOf(golden: ExternalGolden): ClassOf {
  return registerClasses(golden.program.settings.arch, golden);
}
