/** Schemas for the arguments of the library's functions. */
import { z } from 'zod';
import { nearest } from '../support/suggest.js';

export const callback: z.ZodType = z.custom((value) => typeof value === 'function', 'expected a function');

/**
 * An object whose keys are all optional. A program may pass one object to several functions, so another key
 * is refused only if it looks like a misspelling.
 */
export function optionsOf(shape: Record<string, z.ZodType>): z.ZodType<Record<string, unknown>> {
  return z
    .looseObject(shape)
    .partial()
    .superRefine((options, context) => {
      for (const key of Object.keys(options)) {
        const guess = Object.hasOwn(shape, key) ? undefined : nearest(key, Object.keys(shape));
        if (guess)
          context.addIssue({ code: 'custom', message: `unknown key "${key}"; did you mean "${guess}"?` });
      }
    });
}
