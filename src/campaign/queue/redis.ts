import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { messageOf, UserError } from '../../support/errors.js';
import { OLDEST_REDIS, tooOld } from '../tool-versions.js';

const CONNECT_MILLISECONDS = 10_000;
const FAREWELL_MILLISECONDS = 5000;

function parse(url: string): URL {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  // The text is never repeated: a malformed one may hold its password anywhere.
  if (
    !parsed?.hostname ||
    !/^rediss?:$/.test(parsed.protocol) ||
    !/^\/?\d*$/.test(parsed.pathname) ||
    parsed.hash
  ) {
    // The message spells no URL with a password, as the command line would mask that part of it.
    throw new UserError(
      '--queue expects redis://HOST[:PORT][/DB], or rediss:// for TLS. Set SUPERGLUE_REDIS_PASSWORD, or percent-encode a password that is in the URL',
    );
  }
  return parsed;
}

/** The server, for messages: no user, password or options. */
export function describeRedis(url: string): string {
  const { protocol, host, pathname } = parse(url);
  return `${protocol}//${host}${pathname}`;
}

async function requireVersion(redis: Redis): Promise<void> {
  const version = /^redis_version:(\S+)/m.exec(await redis.info('server'))?.[1] ?? '';
  const found = tooOld(version, OLDEST_REDIS);
  if (found)
    throw new Error(`it is version ${found}, and the queue needs ${OLDEST_REDIS.join('.')} or later`);
}

/** The first connection must succeed. After it, commands wait out a restart of the server. */
export async function connectRedis(url: string, onNotice: (text: string) => void): Promise<Redis> {
  const server = describeRedis(url);
  const parsed = parse(url);
  const password = parsed.password ? undefined : process.env.SUPERGLUE_REDIS_PASSWORD;
  if (password) parsed.password = encodeURIComponent(password);
  let redis: Redis | undefined;
  try {
    redis = new Redis(parsed.href, {
      lazyConnect: true,
      maxRetriesPerRequest: null,
      retryStrategy: (attempt) => Math.min(100 * attempt, 2000),
    });
    const refused = new Promise<never>((_resolve, reject) => redis?.on('error', reject));
    const silent = sleep(CONNECT_MILLISECONDS, undefined, { ref: false }).then(() => {
      throw new Error('no answer');
    });
    await Promise.race([refused, silent, redis.connect().then(() => requireVersion(redis as Redis))]);
  } catch (error) {
    redis?.disconnect();
    throw new UserError(`cannot use Redis at ${server}: ${messageOf(error)}`);
  }
  let lost = false;
  redis.on('reconnecting', () => {
    if (!lost) onNotice(`Lost Redis at ${server}; trying again.`);
    lost = true;
  });
  redis.on('ready', () => {
    if (lost) onNotice('Redis is back.');
    lost = false;
  });
  return redis;
}

/** Fails now, not after the images are built. */
export async function checkRedis(url: string): Promise<void> {
  (await connectRedis(url, () => {})).disconnect();
}

/** Tidying up must neither fail nor wait for a server that is gone. */
export async function briefly(work: Promise<unknown>): Promise<void> {
  await Promise.race([work.catch(() => {}), sleep(FAREWELL_MILLISECONDS, undefined, { ref: false })]);
}

/** BullMQ reports each failed reconnection as an event, which `connectRedis` has already told in one line. */
export function quiet<Emitter extends { on(event: 'error', listener: () => void): unknown }>(
  emitter: Emitter,
): Emitter {
  emitter.on('error', () => {});
  return emitter;
}
