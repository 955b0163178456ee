import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { checkRedis } from '../../src/campaign/queue/redis.js';

/** A server on loopback that gives its version, knows no HELLO, and agrees to all else. */
async function serverOfVersion(version: string): Promise<string> {
  const info = `# Server\r\nredis_version:${version}\r\n`;
  const replies = { info: `$${info.length}\r\n${info}\r\n`, hello: "-ERR unknown command 'HELLO'\r\n" };
  const server = createServer((socket) => {
    socket.on('error', () => {});
    socket.on('data', (bytes) => {
      for (const [, command] of String(bytes).matchAll(/\*\d+\r\n\$\d+\r\n(\w+)/g)) {
        socket.write(replies[command.toLowerCase()] ?? '+OK\r\n');
      }
    });
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return `redis://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

test.each(['5.0.14', '6.0.16'])('Redis %s is refused before anything runs', async (version) => {
  await expect(checkRedis(await serverOfVersion(version))).rejects.toThrow(
    `it is version ${version.slice(0, 3)}, and the queue needs 6.2 or later`,
  );
});

test.each(['6.2.0', '7.0.15', '10.0.0'])('Redis %s is accepted', async (version) => {
  await expect(checkRedis(await serverOfVersion(version))).resolves.toBeUndefined();
});
