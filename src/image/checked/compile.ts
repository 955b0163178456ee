/** From C, through GCC's assembly, to an object of checked code. */
import { readdirSync, readFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cachedFolder } from '../../support/folder-cache.js';
import { sha256 } from '../../support/hash.js';
import { packagePath } from '../../support/paths.js';
import { compile, type Unit } from '../toolchain.js';
import { Uncheckable } from './instruction.js';
import { CHECKED_FLAGS, type CheckedKind, checkAssembly } from './rewrite.js';

let ownHash: string | undefined;

/** The rewritten assembly is cached, and depends on the code in this folder. */
function hashOfRewriter(): string {
  const folder = fileURLToPath(new URL('.', import.meta.url));
  ownHash ??= sha256(
    Buffer.concat(
      readdirSync(folder)
        .sort()
        .map((file) => readFileSync(join(folder, file))),
    ),
  );
  return ownHash;
}

/** Throws Uncheckable if GCC wrote something that cannot be checked. */
export async function compileChecked(plain: Unit, kind: CheckedKind): Promise<string> {
  // With -S the "object" is GCC's assembly.
  const file = await compile({ ...plain, flags: [...(plain.flags ?? []), ...CHECKED_FLAGS, '-S'] });
  const assembly = await readFile(file, 'utf8');
  const folder = await cachedFolder('objects', [assembly, kind, hashOfRewriter()], (scratch) =>
    writeFile(join(scratch, 'unit.S'), checkAssembly(assembly, kind)),
  );
  return compile({
    source: join(folder, 'unit.S'),
    includes: [packagePath('harness', 'lib'), packagePath('harness', 'hardened')],
    defines: kind === 'kernel' ? { SG_KERNEL: 1 } : {},
    flags: ['-g0'],
  });
}

/** Checked and plain code can call each other, so a unit that cannot be checked still works. */
export async function checkedIfPossible(plain: Unit, kind: CheckedKind): Promise<string | undefined> {
  try {
    return await compileChecked(plain, kind);
  } catch (error) {
    if (!(error instanceof Uncheckable)) throw error;
    process.emitWarning(`${basename(plain.source)} is left unchecked, because of ${error.message}`);
    return undefined;
  }
}
