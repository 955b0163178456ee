/** Which instructions of the bundled guest take faults. */
import type { Recipe } from './types.js';

/** `target`: the target component's. `system`: all but the workload's own, so the kernel's too. */
export const SCOPES = ['target', 'system'] as const;
export type FaultScope = (typeof SCOPES)[number];

export function scopeOf({ settings }: Pick<Recipe, 'settings'>): FaultScope {
  return settings.scope === 'system' ? 'system' : 'target';
}

/** The default is left out, so that naming it does not change a recipe's hash. */
export function withScope(recipe: Recipe, scope: FaultScope): Recipe {
  return scope === 'target' ? recipe : { ...recipe, settings: { ...recipe.settings, scope } };
}
