import type { ComponentManifest, Manifest } from '../../../image/manifest.js';
import type { StuckBit } from '../../../qemu/plugin/stuck-bit.js';
import { UserError } from '../../../support/errors.js';
import { type Elf, readElf } from '../../../symbols/elf.js';
import { scopeOf } from '../../space/scope.js';
import type { TargetSpec } from '../../types.js';

const KERNEL_SYMBOLS = [
  'kernel_main',
  'kernel_writable',
  'probe',
  'probe_doorbell',
  'probe_enter',
  'probe_window_close',
] as const;

/** A target spec of the bundled system, opened. */
export interface BundledTarget {
  recipe: TargetSpec;
  /** For messages: `lock (superglue)`. */
  label: string;
  manifest: Manifest;
  /** The component that faults are injected into. */
  component: ComponentManifest;
  kernel: Elf;
  at: Record<(typeof KERNEL_SYMBOLS)[number], number>;
  /** Under system scope: the word that lets the timer stop the kernel. See harness/kernel/kernel-faults.h. */
  injectsKernel: number | undefined;
  /** If present, QEMU is started with the plugin that holds it. */
  stuckBit?: StuckBit | undefined;
}

/** What a campaign says of a bundled target, beside its image. They are among the target spec's settings. */
export interface TargetChoices {
  registers?: string[] | undefined;
  functions?: string[] | undefined;
  exclude?: string[] | undefined;
  regions?: string[] | undefined;
}

export function choicesOf(recipe: TargetSpec): TargetChoices {
  return recipe.settings;
}

export function readRole(recipe: TargetSpec, role: string): Elf {
  const file = recipe.files[role];
  if (!file) throw new UserError(`the recipe of ${recipe.target} has no file for "${role}"`);
  return readElf(file.path);
}

export function openTarget(recipe: TargetSpec): BundledTarget {
  const label = `${recipe.target} (${recipe.variant})`;
  const manifest = recipe.settings.manifest as Manifest;
  const component = manifest.components.find(({ name }) => name === manifest.target);
  if (!component) throw new UserError(`${label} has no component "${manifest.target}"`);
  const kernel = readRole(recipe, 'kernel');
  const addressOf = (name: string): number => {
    const symbol = kernel.symbols.find((each) => each.name === name);
    if (!symbol) throw new UserError(`the kernel of ${label} has no symbol "${name}"`);
    return Number(symbol.address);
  };
  const at = Object.fromEntries(KERNEL_SYMBOLS.map((name) => [name, addressOf(name)])) as BundledTarget['at'];
  const injectsKernel = scopeOf(recipe) === 'system' ? addressOf('probe_strikes_kernel') : undefined;
  return { recipe, label, manifest, component, kernel, at, injectsKernel };
}
