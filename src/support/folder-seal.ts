/** A seal lists a folder's files with their hashes, so that damage to any of them is found before it is used. */
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sha256, sha256OfFile } from './hash.js';

type SealedFile = [name: string, sha256: string];

/** Hashing a file this small takes less time than setting up a stream for it. */
const SMALL_BYTES = 1 << 20;

/** The hashes of large files, with what the file system said of each when it was hashed. */
const remembered = new Map<string, { identity: string; hash: string }>();

/** A large file is read once by each process, and again only if it was written to or replaced. */
async function hashOf(path: string): Promise<string> {
  const stats = statSync(path, { bigint: true });
  if (!stats.isFile()) throw new Error(`${path} is not a file`);
  if (stats.size <= SMALL_BYTES) return sha256(readFileSync(path));
  const identity = [stats.dev, stats.ino, stats.size, stats.ctimeNs].join();
  const known = remembered.get(path);
  if (known?.identity === identity) return known.hash;
  const hash = await sha256OfFile(path);
  remembered.set(path, { identity, hash });
  return hash;
}

/** Writes the seal of `folder`. It holds `key`, so that an entry copied over another does not pass for it. */
export async function writeSeal(seal: string, key: string, folder: string): Promise<void> {
  const files: SealedFile[] = [];
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort()) {
    const path = join(folder, name);
    if (statSync(path).isFile()) files.push([name, await hashOf(path)]);
    remembered.delete(path);
  }
  writeFileSync(seal, JSON.stringify({ key, files }));
}

/** Whether the seal can be read, and every file that it lists is there and unchanged. */
export async function isSealIntact(seal: string, key: string, folder: string): Promise<boolean> {
  try {
    const written: { key: string; files: SealedFile[] } = JSON.parse(readFileSync(seal, 'utf8'));
    if (written.key !== key || !statSync(folder).isDirectory()) return false;
    for (const [name, hash] of written.files) {
      if ((await hashOf(join(folder, name))) !== hash) return false;
    }
    return true;
  } catch {
    return false;
  }
}
