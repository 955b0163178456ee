import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, describeSystemError, UserError } from '../../support/errors.js';

/** Writes files into a folder, making it if need be, and prints each one's path. */
export function writeFiles(folder: string, files: Record<string, string>): void {
  let path = folder;
  try {
    mkdirSync(folder, { recursive: true });
    for (const [name, text] of Object.entries(files)) {
      path = join(folder, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text);
      console.log(path);
    }
  } catch (error) {
    const why = codeOf(error) === 'EEXIST' ? 'it is not a folder' : describeSystemError(error);
    throw new UserError(`cannot write ${path}: ${why}`);
  }
}
