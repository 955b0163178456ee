/**
 * The host's files that a guest reads through semihosting. One run with no fault may look on the host. What it opens
 * becomes part of the target spec, and is all that any later run can see.
 */
import { realpathSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { isAbsolute, join, resolve } from 'node:path';
import { MAX } from '../../../qemu/plugin/constants.js';
import { UserError } from '../../../support/errors.js';
import { cachedFolder } from '../../../support/folder-cache.js';
import { VERSION } from '../../../support/version.js';
import type { TargetSpec } from '../../types.js';
import { trialRun } from '../golden/trial-run.js';
import { loadProgram } from '../target/program.js';
import { DEFAULT_LIMIT, settingsOf } from '../target/settings.js';
import { aboutTarget, SpecFiles } from '../target/spec.js';
import { guestIoOf } from './guest-io-arguments.js';

const BLOCK_BYTES = 4096;

interface FileUse {
  names: string[];
  folders: Record<string, string>;
  writtenBytes: number;
  /** Whether the guest asked for any file, found or not. If so, its next run may go otherwise. */
  dependsOnHost: boolean;
}

async function observe(recipe: TargetSpec, baseDir: string): Promise<FileUse> {
  const program = { ...loadProgram(recipe), hostFolder: resolve(baseDir) };
  const use: FileUse = { names: [], folders: {}, writtenBytes: 0, dependsOnHost: false };
  // How it ends is the golden run's to judge.
  await trialRun(program, program.settings.budget ?? DEFAULT_LIMIT, ({ plugin }) => {
    use.names = plugin.read('originalNames').toString().split('\0').filter(Boolean);
    for (const { spelling, path } of plugin.value('folders')) if (spelling) use.folders[spelling] = path;
    use.writtenBytes = BLOCK_BYTES * Number(plugin.get('fileBlocksUsed'));
    use.dependsOnHost = plugin.get('hostLookups') > 0n;
  });
  if (Math.max(use.names.length, Object.keys(use.folders).length) === MAX.files)
    throw new UserError(
      `the guest uses too many files or folders through semihosting: the limit is ${MAX.files - 1}`,
    );
  return use;
}

async function fileUseOf(recipe: TargetSpec, baseDir: string): Promise<FileUse> {
  let fresh: FileUse | undefined;
  const hashes = Object.entries(recipe.files).map(([role, { sha256 }]) => [role, sha256]);
  const folder = await cachedFolder(
    'file-use',
    [VERSION, 'with folders', hashes, recipe.settings],
    async (scratch) => {
      fresh = await observe(recipe, baseDir);
      await writeFile(join(scratch, 'use.json'), JSON.stringify(fresh));
    },
  );
  const cached: FileUse = JSON.parse(await readFile(join(folder, 'use.json'), 'utf8'));
  return fresh ?? (cached.dependsOnHost ? observe(recipe, baseDir) : cached);
}

/** The target spec with the files that its guest reads. Their names are relative to `baseDir`. */
export async function withGuestFiles(recipe: TargetSpec, baseDir: string): Promise<TargetSpec> {
  if (!guestIoOf(settingsOf(recipe)).semihosting) return recipe;
  try {
    const { names, folders, writtenBytes, dependsOnHost } = await fileUseOf(recipe, baseDir);
    const files = new SpecFiles(baseDir);
    // The host resolves the name, since `..` after a link is not the folder that holds the link.
    for (const [index, name] of names.entries())
      files.add(`guest-file:${index}`, realpathSync.native(isAbsolute(name) ? name : `${baseDir}/${name}`));
    const settings = {
      ...recipe.settings,
      ...(names.length > 0 && { guestFiles: names }),
      ...(dependsOnHost && { guestFolders: folders }),
      ...(writtenBytes > 0 && { writtenBytes }),
    };
    return { ...recipe, files: { ...recipe.files, ...files.byRole }, settings };
  } catch (error) {
    throw aboutTarget(recipe.target, error);
  }
}
