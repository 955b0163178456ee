import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import { execa } from 'execa';
import { chromium } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { runAb } from '../../../src/bench/web/ab.js';
import { Checker } from '../../../src/bench/web/client.js';
import { crashService } from '../../../src/bench/web/crash.js';
import { serveOnLoopback } from '../../../src/bench/web/forward.js';
import type { WebGuest } from '../../../src/bench/web/guest.js';
import { readSite } from '../../../src/bench/web/site.js';
import { drawsFor } from '../../../src/campaign/planning/random.js';
import { buildImage } from '../../../src/image/index.js';
import { requireTool } from '../../../src/support/tools.js';

const site = readSite();
let guest: WebGuest;
let port: number;

beforeAll(async () => {
  ({ guest, port } = await serveOnLoopback(
    await buildImage('web', 'superglue', { defines: { NET_PATIENCE: 2000 } }),
  ));
});
afterAll(() => guest?.close());

afterEach(async () => {
  const checker = new Checker(port, site);
  await checker.checkSite();
  expect(checker.failures).toEqual([]);
});

async function open() {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true });
  let text = '';
  socket
    .setEncoding('latin1')
    .on('data', (piece) => (text += piece))
    .on('error', () => {});
  const answer = new Promise<string>((resolve) => socket.on('close', () => resolve(text)));
  await once(socket, 'connect');
  return { socket, answer };
}

async function ask(...pieces) {
  const { socket, answer } = await open();
  for (const piece of pieces) {
    socket.write(piece, 'latin1');
    await setTimeout(1);
  }
  return answer;
}

const statusOf = (answer) => Number(answer.split(' ')[1]);
const bodyOf = (answer) => answer.slice(answer.indexOf('\r\n\r\n') + 4);

test('curl gets every file', async () => {
  for (const [path, body] of site) {
    const args = ['--silent', '--fail', '--noproxy', '*', `http://127.0.0.1:${port}${path}`];
    const { stdout } = await execa(requireTool('curl'), args, {
      encoding: 'buffer',
      stripFinalNewline: false,
    });
    expect(body.equals(stdout), path).toBe(true);
  }
});

test('the port is on loopback only, and the host queues connections that QEMU has not accepted yet', async () => {
  const listening = new RegExp(
    `([0-9A-F]+):${port.toString(16).toUpperCase().padStart(4, '0')} 0+:0000 0A`,
    'g',
  );
  expect([...readFileSync('/proc/net/tcp', 'latin1').matchAll(listening)].map((row) => row[1])).toEqual([
    '0100007F',
  ]);
  process.kill(guest.qemu.pid, 'SIGSTOP');
  const clients = await Promise.all(Array.from({ length: 20 }, open)).finally(() =>
    process.kill(guest.qemu.pid, 'SIGCONT'),
  );
  for (const { socket } of clients) socket.write('GET / HTTP/1.0\r\n\r\n');
  for (const { answer } of clients) expect(statusOf(await answer)).toBe(200);
});

test('Chromium shows the page with its picture, and follows a link', async () => {
  const browser = await chromium.launch({ executablePath: requireTool('chromium') });
  try {
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${port}/`);
    expect(await page.textContent('h1')).toContain('Served from the guest');
    expect(await page.$eval('img', (image) => image.naturalWidth)).toBe(32);
    await page.click('text=many segments');
    await page.waitForURL(/primes/);
    expect(await page.textContent('body')).toBe(site.get('/primes.txt').toString());
  } finally {
    await browser.close();
  }
});

const filler = (bytes) => `X-Filler: ${'x'.repeat(bytes)}\r\n`;

test.each([
  ['a query and an escape', 'GET /hell%6F.txt?x=%zz HTTP/1.0\r\n\r\n', 200],
  ['an absolute target', 'GET HTTP://guest/hello.txt HTTP/1.1\r\nhOsT: guest\r\n\r\n', 200],
  ['bare newlines after an empty line', '\r\nGET /hello.txt HTTP/1.0\n\n', 200],
  ['a header longer than every buffer', `GET /hello.txt HTTP/1.1\r\n${filler(9000)}Host: a\r\n\r\n`, 200],
  ['a second request behind it', 'GET /hello.txt HTTP/1.0\r\n\r\nGET / HTTP/1.0\r\n\r\n', 200],
  ['a missing file', 'GET /none HTTP/1.0\r\n\r\n', 404],
  ['a path too long for any file', `GET /${'a'.repeat(47)} HTTP/1.0\r\n\r\n`, 404],
  ['no version', 'GET /\r\n\r\n', 400],
  ['no slash', 'GET hello.txt HTTP/1.0\r\n\r\n', 400],
  ['a cut escape', 'GET /%4 HTTP/1.0\r\n\r\n', 400],
  ['an escaped NUL', 'GET /hello.txt%00x HTTP/1.0\r\n\r\n', 400],
  ['binary noise', '\x16\x03\x01\x00\xff\xfe\n', 400],
  ['no Host', 'GET / HTTP/1.1\r\n\r\n', 400],
  ['two Hosts', 'GET / HTTP/1.1\r\nHost: a\r\nHost: b\r\n\r\n', 400],
  ['a header with no colon', 'GET / HTTP/1.0\r\nnonsense\r\n\r\n', 400],
  ['a huge target', `GET /${'a'.repeat(100_000)} HTTP/1.0\r\n\r\n`, 414],
  ['huge headers', `GET / HTTP/1.0\r\n${filler(100).repeat(1000)}\r\n`, 431],
  ['an upload', `POST / HTTP/1.0\r\nContent-Length: 50000\r\n\r\n${'x'.repeat(50_000)}`, 501],
  ['another protocol', 'PRI * HTTP/2.0\r\n\r\n', 505],
])('answers a request with %s', async (_, request, status) => {
  const answer = await ask(request);
  expect(statusOf(answer)).toBe(status);
  expect(answer).toContain(`Content-Length: ${bodyOf(answer).length}\r\n`);
  if (status === 200) expect(bodyOf(answer)).toBe(site.get('/hello.txt').toString());
});

test('HEAD has no body', async () => {
  expect(await ask('HEAD /primes.txt HTTP/1.0\r\n\r\n')).toMatch(/200 OK[\s\S]*Length: 40184\r\n\r\n$/);
  expect(await ask('HEAD /none HTTP/1.0\r\n\r\n')).toMatch(/404 Not Found[\s\S]*\r\n\r\n$/);
});

test('a request may come a byte at a time', async () => {
  expect(statusOf(await ask(...'GET / HTTP/1.0\r\nA: b\r\n\r\n'))).toBe(200);
});

test('a client that closes its half early is still answered', async () => {
  const [whole, cut] = [await open(), await open()];
  whole.socket.end('GET /primes.txt HTTP/1.0\r\n\r\n');
  cut.socket.end('GET / HT');
  expect(bodyOf(await whole.answer)).toBe(site.get('/primes.txt').toString());
  expect(statusOf(await cut.answer)).toBe(400);
});

test('slow clients hold no worker, and run out of time', async () => {
  const slow = await Promise.all(Array.from({ length: 20 }, open));
  for (const { socket } of slow.slice(1)) socket.write('GET / HTTP/1.0\r\n');
  expect(statusOf(await ask('GET / HTTP/1.0\r\n\r\n'))).toBe(200);
  const [silent, ...rest] = await Promise.all(slow.map(({ answer }) => answer));
  expect(silent).toBe('');
  expect(new Set(rest.map(statusOf))).toEqual(new Set([408]));
});

test('more abandoned requests than there are sockets use up nothing', async () => {
  for (let round = 0; round < 450; round++) {
    const { socket } = await open();
    socket.write(['', 'GET / HT', 'GET /primes.txt HTTP/1.0\r\n\r\n'][round % 3]);
    if (round % 9 === 2) await once(socket, 'data');
    if (round % 2) socket.resetAndDestroy();
    else socket.destroy();
  }
  const ab = await runAb(
    port,
    { requests: 300, concurrency: 100, path: '/primes.txt' },
    site.get('/primes.txt'),
  );
  expect(ab).toMatchObject({ completed: 300, failed: 0 });
  expect((await guest.faultCounts()).filter(Boolean)).toEqual([]);
});

test('the checker tells a wrong body, a wrong length and a wrong status', async () => {
  const spoilt = Buffer.from(site.get('/primes.txt')).fill('x', 30_000, 30_001);
  const checker = new Checker(
    port,
    new Map(['/primes.txt', '/hello.txt', '/none'].map((path) => [path, spoilt])),
  );
  await checker.checkSite();
  expect(checker.failures).toEqual(['body', 'length', 'non2xx']);
});

test('a waiting connection outlasts a crash of every service', async () => {
  const [checker, draw] = [new Checker(port, site), drawsFor('test')];
  for (const service of guest.image.manifest.components.filter(({ service }) => service)) {
    const { socket, answer } = await open();
    socket.write('GET /primes.txt HT');
    await checker.checkDuring(crashService(guest, service, draw));
    socket.write('TP/1.0\r\n\r\n');
    expect(bodyOf(await answer), service.name).toBe(site.get('/primes.txt').toString());
  }
  expect(checker.failures).toEqual([]);
  expect((await guest.faultCounts()).filter(Boolean)).toEqual([1, 1, 1, 1, 1, 1]);
});

test("the debugger's stops fail no request while many large answers are under way", async () => {
  let done = false;
  const load = { requests: 1000, concurrency: 30, path: '/primes.txt' };
  const ab = runAb(port, load, site.get(load.path)).finally(() => (done = true));
  while (!done) await guest.paused(() => setTimeout(2), 10);
  expect(await ab).toMatchObject({ completed: 1000, failed: 0 });
});
