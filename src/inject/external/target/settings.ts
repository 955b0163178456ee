import type { ArchitectureName } from '../../../qemu/architectures.js';
import type { TargetSpec } from '../../types.js';
import type { CodeOrigins, ExternalTarget, Rule } from './schema.js';

export interface SymbolFile {
  /** In the target spec's files. */
  role: string;
  /** Its base name, for messages and for `FILE:SYMBOL`. */
  name: string;
  /** Decimal text. */
  offset: string;
}

/** Text to type on the console, once the guest has printed `after`. */
export interface InputStep {
  after?: string | undefined;
  text: string;
}

/**
 * An external target spec's `settings`: a target with its defaults filled in. Databases keep these, and `--resume` compares
 * them, so a key that is added must be absent from the target specs that have no use for it.
 */
export type ExternalSettings = {
  arch: ArchitectureName;
  /** Its keys and verdicts are filled in already. The name only chooses advice. */
  preset?: ExternalTarget['preset'];
  /** For QEMU. `{{role}}` stands for the path of one of the target spec's files. */
  args: string[];
  symbols: SymbolFile[];
  /** Whether only the first of `symbols` is injected into. */
  component: boolean;
  functions?: string[] | undefined;
  exclude?: string[] | undefined;
  /** Whether a name that has a symbol of its own also means the function's clones and inlined copies. */
  withCopies?: true | undefined;
  registers?: string[] | undefined;
  regions?: string[] | undefined;
  addressSpace: 'code' | 'start' | 'any';
  start?: string | undefined;
  end?: string | undefined;
  startHit?: number | undefined;
  endHit?: number | undefined;
  /** The consoles that are watched. Default: all. */
  consoles?: string[] | undefined;
  input?: InputStep[] | undefined;
  /** Default: as `args` say. */
  semihosting?: boolean | undefined;
  /** The names by which the guest reads files through semihosting. Each has the role `guest-file:INDEX`. */
  guestFiles?: string[] | undefined;
  /**
   * The folders that exist for the guest, from each of its spellings to the first. Absent in a spec of database
   * version 3, for which every folder exists.
   */
  guestFolders?: Record<string, string> | undefined;
  /** How much the golden run writes to files through semihosting. */
  writtenBytes?: number | undefined;
  failStop?: string | undefined;
  budget?: number | undefined;
  slack: number;
  bootBudget?: number | undefined;
  idleSeconds: number;
  verdicts: Rule[];
  /** For reports only. */
  code?: CodeOrigins | undefined;
};

/** Without a `budget`, a golden run that goes on for longer is taken to have no end. */
export const DEFAULT_LIMIT = 200e6;

export function settingsOf(recipe: TargetSpec): ExternalSettings {
  return recipe.settings as ExternalSettings;
}
