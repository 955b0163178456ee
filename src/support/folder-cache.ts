import { existsSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { draftPath } from './draft.js';
import { sha256 } from './hash.js';
import { cachePath } from './paths.js';

const filling = new Map<string, Promise<void>>();

async function publish(folder: string, fill: (scratch: string) => Promise<void>): Promise<void> {
  await mkdir(dirname(folder), { recursive: true });
  const scratch = draftPath();
  await mkdir(scratch);
  try {
    await fill(scratch);
    await rename(scratch, folder).catch((error: unknown) => {
      // Another process got there first, with the same content.
      if (!existsSync(folder)) throw error;
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

/** The cache folder for these inputs. It appears whole or not at all. */
export async function cachedFolder(
  kind: string,
  inputs: unknown,
  fill: (scratch: string) => Promise<void>,
): Promise<string> {
  const folder = cachePath(kind, sha256(JSON.stringify(inputs)).slice(0, 32));
  if (existsSync(folder)) return folder;
  if (!filling.has(folder)) {
    filling.set(
      folder,
      publish(folder, fill).finally(() => filling.delete(folder)),
    );
  }
  await filling.get(folder);
  return folder;
}
