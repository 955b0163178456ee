/** Cache entries are written as drafts and renamed. A process that is killed leaves its drafts for the next to remove. */
import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, readlinkSync, rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { codeOf, describeSystemError, UserError } from './errors.js';
import { sha256 } from './hash.js';
import { cachePath } from './paths.js';

const swept = new Set<string>();

/** A cache may be shared between machines and containers, and a process id means something in only one of them. */
function processSpace(): string {
  return sha256(`${hostname()} ${readlinkSync('/proc/self/ns/pid')}`).slice(0, 12);
}

function isGone(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return codeOf(error) === 'ESRCH';
  }
}

function sweep(folder: string, space: string): void {
  for (const name of readdirSync(folder)) {
    const [owner, pid] = name.split('.');
    if (owner !== space || !isGone(Number(pid))) continue;
    try {
      rmSync(join(folder, name), { recursive: true, force: true });
    } catch {
      // The dead process's compiler may still be writing there. A later sweep gets it.
    }
  }
}

/** Makes a change in the cache. A failure names the cache, and how to choose another. */
export function inCache(change: () => void): void {
  try {
    change();
  } catch (error) {
    const where = (error as NodeJS.ErrnoException).path ?? cachePath();
    throw new UserError(
      `cannot write to the cache at ${where}: ${describeSystemError(error)}. SUPERGLUE_CACHE can name another folder`,
    );
  }
}

/** An unused path on the cache's file system. The caller renames or removes what it puts there. */
export function draftPath(): string {
  const [folder, space] = [cachePath('drafts'), processSpace()];
  inCache(() => mkdirSync(folder, { recursive: true }));
  if (!swept.has(folder)) sweep(folder, space);
  swept.add(folder);
  return join(folder, `${space}.${process.pid}.${randomUUID()}`);
}
