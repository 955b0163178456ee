/** Which instructions of the bundled guest take faults. */
import type { TargetSpec } from '../types.js';

/** `target`: the target component's. `system`: all but the workload's own, so the kernel's too. */
export const SCOPES = ['target', 'system'] as const;
export type FaultScope = (typeof SCOPES)[number];

export function scopeOf({ settings }: Pick<TargetSpec, 'settings'>): FaultScope {
  return settings.scope === 'system' ? 'system' : 'target';
}

/** The default is left out, so that naming it does not change a target spec's hash. */
export function withScope(recipe: TargetSpec, scope: FaultScope): TargetSpec {
  return scope === 'target' ? recipe : { ...recipe, settings: { ...recipe.settings, scope } };
}
