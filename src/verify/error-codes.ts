/** The guest's error codes. */
import { readFileSync } from 'node:fs';
import { packagePath } from '../support/paths.js';

let names: string[] | undefined;

/** The names of `enum sg_error` in harness/lib/sg.h, whose codes start at 1. Undefined for any other number. */
export function errorName(code: number): string | undefined {
  names ??=
    /enum sg_error \{([^}]*)\}/
      .exec(readFileSync(packagePath('harness', 'lib', 'sg.h'), 'utf8'))?.[1]
      ?.match(/(?<=^ +)SG_E(?!LAST)\w+/gm) ?? [];
  return names[code - 1];
}
