import { UserError } from '../support/errors.js';
import { prepareBundled } from './bundled/subject.js';
import { prepareExternal } from './external/subject.js';
import type { Recipe, Subject } from './types.js';

/** Does and checks a target's golden run, or finds it in the cache. */
export async function prepareSubject(recipe: Recipe): Promise<Subject> {
  if (recipe.kind === 'system') return prepareBundled(recipe);
  if (recipe.kind === 'external') return prepareExternal(recipe);
  throw new UserError(`no engine runs targets of kind "${recipe.kind}"`);
}
