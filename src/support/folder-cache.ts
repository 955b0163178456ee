/**
 * Folders in the user's cache, named by a hash of all that they are made from. An entry is a folder
 * `content` and its seal. It is checked at every use, and made again if it is damaged.
 */
import { existsSync, lstatSync, mkdirSync, renameSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { tellUser } from './activity.js';
import { draftPath, inCache } from './draft.js';
import { codeOf } from './errors.js';
import { isSealIntact, writeSeal } from './folder-seal.js';
import { sha256 } from './hash.js';
import { cachePath } from './paths.js';

type Fill = (scratch: string) => Promise<void>;

const CONTENT = 'content';
const SEAL = 'seal.json';

/** The entries that this process is checking or making now. */
const underWay = new Map<string, Promise<void>>();

function inodeOf(path: string): bigint | undefined {
  try {
    return lstatSync(path, { bigint: true }).ino;
  } catch {
    return undefined;
  }
}

/** Moves the entry away in one step, so that no other process sees half of it. */
async function discard(entry: string): Promise<void> {
  const draft = draftPath();
  inCache(() => {
    try {
      renameSync(entry, draft);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') throw error;
    }
  });
  await rm(draft, { recursive: true, force: true });
}

async function publish(entry: string, key: string, fill: Fill): Promise<void> {
  const draft = draftPath();
  inCache(() => {
    mkdirSync(dirname(entry), { recursive: true });
    mkdirSync(join(draft, CONTENT), { recursive: true });
  });
  try {
    await fill(join(draft, CONTENT));
    await writeSeal(join(draft, SEAL), key, join(draft, CONTENT));
    inCache(() => {
      try {
        renameSync(draft, entry);
      } catch (error) {
        // If the entry is there now, another process has made it from the same inputs.
        if (!existsSync(join(entry, SEAL))) throw error;
      }
    });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

async function provide(entry: string, key: string, fill: Fill): Promise<void> {
  for (let inode = inodeOf(entry); inode !== undefined; inode = inodeOf(entry)) {
    if (await isSealIntact(join(entry, SEAL), key, join(entry, CONTENT))) return;
    // Another process may have replaced the entry during the check. Then the new one is checked.
    if (inodeOf(entry) !== inode) continue;
    tellUser(`The cache entry ${entry} is damaged, so it is made again.`);
    await discard(entry);
    break;
  }
  await publish(entry, key, fill);
}

/**
 * The cache folder for these inputs, which must name all that its content depends on. If it is absent or
 * damaged, `fill` writes the content into a scratch folder. Nothing may change the files afterwards.
 */
export async function cachedFolder(kind: string, inputs: unknown, fill: Fill): Promise<string> {
  // The prefix names the entry's format, as several versions of superglue may share a cache.
  const key = sha256(`sealed ${JSON.stringify(inputs)}`).slice(0, 32);
  const entry = cachePath(kind, key);
  if (!underWay.has(entry)) {
    underWay.set(
      entry,
      provide(entry, key, fill).finally(() => underWay.delete(entry)),
    );
  }
  await underWay.get(entry);
  return join(entry, CONTENT);
}
