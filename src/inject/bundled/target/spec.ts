import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildImage, type Image } from '../../../image/index.js';
import { UserError } from '../../../support/errors.js';
import { sha256 } from '../../../support/hash.js';
import { registerWords } from '../../space/registers.js';
import type { SpecFile, TargetSpec } from '../../types.js';
import type { TargetChoices } from './target.js';

function specFile(path: string): SpecFile {
  return { sha256: sha256(readFileSync(path)), path };
}

/** The files are the `kernel` and, for each component, `symbols:ID`. The settings are the image's manifest. */
export function imageSpecOf({ name, variant, dir, kernel, manifest }: Image): TargetSpec {
  if (manifest.target === null) {
    throw new UserError(`the composition "${name}" has no "target", so there is nothing to inject into`);
  }
  if (manifest.settings.clock !== 'logical') {
    throw new UserError(
      `the composition "${name}" has "clock: hardware", which a debugger's stop disturbs: campaigns need "clock: logical"`,
    );
  }
  const symbols = manifest.components.map(({ id, elf }) => [`symbols:${id}`, specFile(join(dir, elf))]);
  return {
    kind: 'system',
    target: name,
    variant,
    files: { kernel: specFile(kernel), ...Object.fromEntries(symbols) },
    settings: { manifest },
  };
}

/** Builds a bundled image, or a composition file. */
export async function bundledSpec(
  target: string,
  variant: string,
  { registers, regions, functions, exclude }: TargetChoices = {},
): Promise<TargetSpec> {
  const recipe = imageSpecOf(await buildImage(target, variant));
  const choices = {
    ...(registers && { registers: registerWords(registers) }),
    ...(regions && { regions }),
    ...(functions && { functions }),
    ...(exclude && { exclude }),
  };
  return { ...recipe, settings: { ...recipe.settings, ...choices } };
}
