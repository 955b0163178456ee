/**
 * How runs and workers find each other. Each run has a BullMQ queue of its own, and announces it for as long as
 * it lives. Redis holds nothing that the coordinator cannot write again.
 */
import { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { quiet } from './redis.js';

export const PREFIX = 'superglue';
const RUNS: string = `${PREFIX}:runs`;
const LIFE_SECONDS = 30;

export interface Announcement {
  /** Random, and the name of the run's queue. */
  token: string;
  superglue: string;
  /** Versions by program name. */
  qemu: Record<string, string>;
}

export function keyOf(token: string, part: 'alive' | 'files' | 'notices'): string {
  return `${PREFIX}:run:${token}:${part}`;
}

export async function announce(redis: Redis, announcement: Announcement): Promise<void> {
  const { token } = announcement;
  await redis
    .multi()
    .set(keyOf(token, 'alive'), JSON.stringify(announcement), 'EX', LIFE_SECONDS)
    .sadd(RUNS, token)
    .exec();
}

/** Removes all that Redis holds of a run. */
export async function withdraw(redis: Redis, token: string): Promise<void> {
  await redis.del(keyOf(token, 'alive'), keyOf(token, 'files'), keyOf(token, 'notices'));
  const queue = quiet(new Queue(token, { connection: redis, prefix: PREFIX }));
  await queue.obliterate({ force: true });
  await queue.close();
  await redis.srem(RUNS, token);
}

/** The runs that want workers. Those whose coordinator was killed are cleared away. */
export async function liveRuns(redis: Redis): Promise<Announcement[]> {
  const runs: Announcement[] = [];
  for (const token of await redis.smembers(RUNS)) {
    const text = await redis.get(keyOf(token, 'alive'));
    if (text) runs.push(JSON.parse(text));
    else await withdraw(redis, token);
  }
  return runs;
}
