/** Images travel through Redis by content hash, so workers need no shared file system and build no image. */
import { createReadStream } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import type { SpecFile } from '../../inject/types.js';
import { InfrastructureError } from '../../support/errors.js';
import { cacheFile, findCachedFile } from '../../support/file-cache.js';
import { type Announcement, announce, keyOf } from './registry.js';

const PART_BYTES = 4 << 20;

/**
 * Uploads the files that Redis lacks, as after a restart. A file's count of parts is written last.
 * The run is announced after each part, or a long upload would make workers take it for dead.
 */
export async function publishFiles(
  redis: Redis,
  run: Announcement,
  files: readonly SpecFile[],
): Promise<void> {
  const key = keyOf(run.token, 'files');
  const present = new Set(await redis.hkeys(key));
  for (const { sha256, path } of files) {
    if (present.has(sha256) && present.has(`${sha256}:0`)) continue;
    let parts = 0;
    for await (const part of createReadStream(path, { highWaterMark: PART_BYTES })) {
      await redis.hset(key, `${sha256}:${parts++}`, part);
      await announce(redis, run);
    }
    await redis.hset(key, sha256, parts);
    present.add(sha256).add(`${sha256}:0`);
  }
}

/** The file in this machine's cache, downloaded unless it is there already. */
export async function fetchFile(redis: Redis, token: string, sha256: string): Promise<SpecFile> {
  const cached = await findCachedFile(sha256);
  if (cached) return cached;
  const key = keyOf(token, 'files');
  // Batches are offered while a large image is still on its way.
  while (!(await redis.hexists(key, sha256)) && (await redis.exists(keyOf(token, 'alive')))) await sleep(100);
  const count = Number(await redis.hget(key, sha256));
  const parts = await Promise.all(
    Array.from({ length: count }, (_, part) => redis.hgetBuffer(key, `${sha256}:${part}`)),
  );
  const file = cacheFile(
    sha256,
    parts.filter((part) => part !== null),
  );
  if (!file) throw new InfrastructureError(`the queue's copy of the file ${sha256} is missing or damaged`);
  return file;
}
