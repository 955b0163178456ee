/** Golden runs of every kind of target, kept on disk under a key made of all that they depend on. */
import { readdirSync, readFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import { qemuIdentity } from '../qemu/identity.js';
import { cachedFolder } from '../support/folder-cache.js';
import { sha256 } from '../support/hash.js';
import { VERSION } from '../support/version.js';
import type { TargetSpec } from './types.js';

/** The folders whose code records a golden run. */
const RECORDERS = ['inject', 'qemu', 'symbols'];
let recorderHash: string | undefined;

function hashRecorders(): string {
  const files = RECORDERS.flatMap((name) => {
    const folder = fileURLToPath(new URL(`../${name}`, import.meta.url));
    return readdirSync(folder, { recursive: true, encoding: 'utf8' })
      .filter((file) => extname(file) === extname(import.meta.url))
      .map((file) => join(folder, file));
  });
  return sha256(JSON.stringify(files.sort().map((file) => readFileSync(file, 'utf8'))));
}

export interface GoldenInputs {
  recipe: TargetSpec;
  /** The QEMU program that runs it. */
  qemu: string;
  /** Anything else that can change the run, such as the plugin's build. Plain JSON. */
  other?: unknown;
}

/**
 * `record` runs only if the cache has no such run. Its result may hold typed arrays, buffers, maps and bigints.
 * Any files that it writes into its folder are in the `folder` that is returned.
 */
export async function cachedGolden<Facts>(
  { recipe, qemu, other }: GoldenInputs,
  record: (folder: string) => Promise<Facts>,
): Promise<{ facts: Facts; folder: string }> {
  recorderHash ??= hashRecorders();
  const files = Object.entries(recipe.files).map(([role, file]) => [role, file.sha256]);
  const key = [VERSION, recorderHash, await qemuIdentity(qemu), recipe.kind, files, recipe.settings, other];
  const folder = await cachedFolder('golden', key, async (scratch) => {
    await writeFile(join(scratch, 'facts'), serialize(await record(scratch)));
  });
  return { facts: deserialize(await readFile(join(folder, 'facts'))), folder };
}
