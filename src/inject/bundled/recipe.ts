import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildImage, type Image } from '../../image/index.js';
import { UserError } from '../../support/errors.js';
import { sha256 } from '../../support/hash.js';
import { registerWords } from '../registers.js';
import type { Recipe, RecipeFile } from '../types.js';
import type { TargetChoices } from './target.js';

function recipeFile(path: string): RecipeFile {
  return { sha256: sha256(readFileSync(path)), path };
}

/** The files are the `kernel` and, for each component, `symbols:ID`. The settings are the image's manifest. */
export function imageRecipe({ name, variant, dir, kernel, manifest }: Image): Recipe {
  if (manifest.target === null) {
    throw new UserError(`the composition "${name}" has no "target", so there is nothing to inject into`);
  }
  if (manifest.settings.clock !== 'logical') {
    throw new UserError(
      `the composition "${name}" has "clock: hardware", which a debugger's stop disturbs: campaigns need "clock: logical"`,
    );
  }
  const symbols = manifest.components.map(({ id, elf }) => [`symbols:${id}`, recipeFile(join(dir, elf))]);
  return {
    kind: 'system',
    target: name,
    variant,
    files: { kernel: recipeFile(kernel), ...Object.fromEntries(symbols) },
    settings: { manifest },
  };
}

/** Builds a bundled image, or a composition file. */
export async function bundledRecipe(
  target: string,
  variant: string,
  { registers, regions, functions, exclude }: TargetChoices = {},
): Promise<Recipe> {
  const recipe = imageRecipe(await buildImage(target, variant));
  const choices = {
    ...(registers && { registers: registerWords(registers) }),
    ...(regions && { regions }),
    ...(functions && { functions }),
    ...(exclude && { exclude }),
  };
  return { ...recipe, settings: { ...recipe.settings, ...choices } };
}
