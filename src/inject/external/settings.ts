import type { ArchitectureName } from '../../qemu/architectures.js';
import type { Recipe } from '../types.js';
import type { Rule } from './schema.js';

export interface SymbolFile {
  /** In the recipe's files. */
  role: string;
  /** Its base name, for messages and for `FILE:SYMBOL`. */
  name: string;
  /** Decimal text. */
  offset: string;
}

/** An external recipe's `settings`: a target with its defaults filled in. Databases keep these. */
export type ExternalSettings = {
  arch: ArchitectureName;
  /** For QEMU. `{{role}}` stands for the path of one of the recipe's files. */
  args: string[];
  symbols: SymbolFile[];
  /** Whether only the first of `symbols` is injected into. */
  component: boolean;
  functions?: string[] | undefined;
  registers?: string[] | undefined;
  regions?: string[] | undefined;
  addressSpace: 'code' | 'start' | 'any';
  start?: string | undefined;
  end?: string | undefined;
  failStop?: string | undefined;
  budget?: number | undefined;
  slack: number;
  bootBudget?: number | undefined;
  idleSeconds: number;
  verdicts: Rule[];
};

export function settingsOf(recipe: Recipe): ExternalSettings {
  return recipe.settings as ExternalSettings;
}
