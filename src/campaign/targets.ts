/** From the entries of `targets` to target specs. */
import { bundledImages, findComposition, type Variant } from '../image/index.js';
import { readComposition } from '../image/spec.js';
import { bundledSpec } from '../inject/bundled/index.js';
import { externalSpec, withGuestFiles } from '../inject/external/index.js';
import type { TargetSpec } from '../inject/types.js';
import { UserError } from '../support/errors.js';
import { expandHome } from '../support/paths.js';
import { describeUnknown } from '../support/suggest.js';
import type { CampaignFile } from './schema.js';

export interface Target {
  name: string;
  /** False for a user's image, which is booted as it is, whatever the campaign's variants. */
  hasVariants: boolean;
  /** Builds the image, if it is one that we build. */
  recipe(variant: Variant): Promise<TargetSpec>;
}

export function resolveTarget(entry: CampaignFile['targets'][number], baseDir: string): Target {
  if (typeof entry === 'string') return resolveTarget({ image: entry }, baseDir);
  if (!('image' in entry)) {
    return {
      name: entry.name,
      hasVariants: false,
      recipe: async () => withGuestFiles(externalSpec(entry, baseDir), baseDir),
    };
  }
  if (/^[\w-]+$/.test(entry.image) && !bundledImages().includes(entry.image)) {
    throw new UserError(describeUnknown('image', entry.image, bundledImages()));
  }
  const file = findComposition(expandHome(entry.image), baseDir);
  const name = entry.name ?? readComposition(file).name;
  return {
    name,
    hasVariants: true,
    recipe: async (variant) => ({ ...(await bundledSpec(file, variant, entry)), target: name }),
  };
}

/** The targets that `--targets` names: the campaign's own, or bundled images if it has any that we build. */
export function selectTargets(targets: readonly Target[], names: readonly string[]): Target[] {
  const others = targets.some(({ hasVariants }) => hasVariants) ? bundledImages() : [];
  return [...new Set(names)].map((name) => {
    const target = targets.find((candidate) => candidate.name === name);
    if (target) return target;
    if (others.includes(name)) return resolveTarget(name, '.');
    const known = new Set([...targets.map((candidate) => candidate.name), ...others]);
    throw new UserError(describeUnknown('target', name, [...known]));
  });
}
