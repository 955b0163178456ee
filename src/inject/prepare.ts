import { UserError } from '../support/errors.js';
import { pinFiles } from '../support/file-cache.js';
import { prepareBundled } from './bundled/index.js';
import { prepareExternal } from './external/index.js';
import type { PreparedTarget, TargetSpec } from './types.js';

/** Does and checks a target's golden run, or finds it in the cache. */
export async function prepareTarget(recipe: TargetSpec): Promise<PreparedTarget> {
  if (recipe.kind === 'system') return prepareBundled(recipe);
  // A user may rebuild the image during a run, so the run uses copies. Built images are in the cache already.
  if (recipe.kind === 'external') return prepareExternal({ ...recipe, files: await pinFiles(recipe.files) });
  throw new UserError(`no engine runs targets of kind "${recipe.kind}"`);
}
