/**
 * Schemas for the keys of users' files that hold a path or have a unit. Counts, switches, lists and text
 * need none: yaml.ts reads `10k` for a plain `z.int()`, and `no` for a plain `z.boolean()`.
 */
import { z } from 'zod';
import { expandHome } from './paths.js';
import { ambiguityOf, readBytes, readSeconds } from './typed-values.js';

type Quantity = z.ZodType<number, number | string>;

const MIB = 1 << 20;

/** A file or folder. A leading `~/` is the home folder. */
export const filePath: z.ZodString = z.string().trim().min(1).max(4096).overwrite(expandHome);

/** A number, or text that `read` turns into one. `expected` completes "expected …". */
function quantity(
  number: z.ZodNumber,
  read: (text: string) => number | undefined,
  expected: string,
): Quantity {
  return z.union([number, z.string()], { error: `expected ${expected}` }).transform((typed, context) => {
    const result = number.safeParse(typeof typed === 'string' ? read(typed) : typed);
    if (result.success) return result.data;
    const message = ambiguityOf(String(typed)) ?? `expected ${expected}, got ${JSON.stringify(typed)}`;
    context.addIssue({ code: 'custom', message });
    return z.NEVER;
  });
}

/** An amount of memory in MiB: `128`, `128M`, `2 GiB`. */
export function mebibytes(min: number, max: number): Quantity {
  const read = (text: string): number => (readBytes(text, MIB) ?? Number.NaN) / MIB;
  return quantity(
    z.int().min(min).max(max),
    read,
    `a whole number of MiB from ${min} to ${max}, such as ${min}M`,
  );
}

/** A length in bytes: `16`, `0x100`, `4K`. */
export function byteCount(min: number, max: number): Quantity {
  return quantity(z.int().min(min).max(max), readBytes, `a number of bytes from ${min} to ${max}`);
}

/** A time in seconds: `10`, `500ms`, `2min`. */
export function seconds(min: number, max: number): Quantity {
  const expected = `seconds from ${min} to ${max}, or a time in ms, s, min or h`;
  return quantity(z.number().min(min).max(max), readSeconds, expected);
}
