import { afterAll, beforeAll, expect, test } from 'vitest';
import { Cable } from '../../../src/bench/web/cable.js';
import { TCP } from '../../../src/bench/web/frames.js';
import { readSite } from '../../../src/bench/web/site.js';
import { drawsFor } from '../../../src/campaign/planning/random.js';
import { buildImage } from '../../../src/image/index.js';

const { syn, ack, fin, rst } = TCP;
const primes = readSite().get('/primes.txt');
const get = (path) => `GET ${path} HTTP/1.0\r\n\r\n`;
const bodyOf = ({ received }) => received.subarray(received.indexOf('\r\n\r\n') + 4);
const WHO_HAS = Buffer.from(
  'ffffffffffff52550a00020208060001080006040001' + '52550a0002020a000202' + '0000000000000a00020f',
  'hex',
);

let cable: Cable;
let nextPort = 1000;

beforeAll(async () => {
  cable = await Cable.plugInto(await buildImage('web', 'base', { defines: { NET_RESEND_TICKS: 20 } }));
});
afterAll(() => cable?.guest.close());

/** Frames are handled in order, so the answer to an ARP request comes after any to these. */
async function settle(...frames) {
  let reply: Buffer | undefined;
  cable.onOther = (frame) => (reply = frame);
  cable.send([...frames, WHO_HAS]);
  await cable.until(() => reply?.readUInt16BE(12) === 0x0806);
  return reply;
}

async function next(connection, ...frames) {
  const count = connection.segments.length;
  cable.send(frames);
  await cable.until(() => connection.segments.length > count);
  return connection.segments[count];
}

async function open({ sequence = 1, mss = 1460 } = {}) {
  const connection = cable.connection(nextPort++, sequence);
  await next(connection, connection.frame(syn, '', { mss }));
  await settle(connection.frame(ack));
  return connection;
}

async function download(connection) {
  while (!connection.finished) await next(connection, connection.frame(ack));
  await settle(connection.frame(ack | fin));
  return bodyOf(connection);
}

test('answers ARP for its own address', async () => {
  expect((await settle()).subarray(20, 32).toString('hex')).toBe('0002' + '525400123456' + '0a00020f');
});

test('resets a connection to a closed port, and one that it does not know', async () => {
  const [closed, unknown] = [cable.connection(nextPort++, 50), cable.connection(nextPort++)];
  expect(await next(closed, closed.frame(syn, '', { guestPort: 81 }))).toMatchObject({
    flags: rst | ack,
    acknowledged: 51,
  });
  expect(await next(unknown, unknown.frame(ack, '', { acknowledged: 77 }))).toMatchObject({
    flags: rst,
    sequence: 77,
  });
});

test('ignores a frame that is cut short or has any byte of its packet damaged', async () => {
  const connection = cable.connection(nextPort++);
  const frame = connection.frame(syn);
  const damaged = [...frame.keys()]
    .slice(12)
    .flatMap((at) => [frame.subarray(0, at), Buffer.from(frame).fill(frame[at] ^ 0x11, at, at + 1)]);
  await settle(...damaged);
  expect(connection.segments).toEqual([]);
  expect((await next(connection, frame)).flags).toBe(syn | ack);
});

test('resends its SYN six times, and then gives up', async () => {
  const connection = cable.connection(nextPort++);
  cable.send([connection.frame(syn)]);
  await cable.until(() => connection.segments.length === 8);
  expect(connection.segments.map(({ flags }) => flags & ~ack)).toEqual([...Array(7).fill(syn), rst]);
});

test('a file arrives whole over a link that loses a fifth of the segments', async () => {
  const [connection, draw] = [await open({ sequence: 0xfffffff8 }), drawsFor('loss')];
  const take = connection.take.bind(connection);
  let lost = 0;
  connection.take = (segment) => (draw(5) ? take(segment) : lost++);
  cable.send([connection.frame(ack, get('/primes.txt'))]);
  expect((await download(connection)).equals(primes)).toBe(true);
  expect(lost).toBeGreaterThan(3);
});

test('keeps to the window and the segment size of its peer, and probes a shut window', async () => {
  const connection = await open({ mss: 300 });
  const take = connection.take.bind(connection);
  connection.window = 0;
  connection.take = (segment) => connection.segments.push(segment);
  await settle(connection.frame(ack, get('/primes.txt')));
  await cable.until(() => connection.segments.filter(({ data }) => data.length).length >= 2);
  expect(Math.max(...connection.segments.map(({ data }) => data.length))).toBe(1);

  connection.take = take;
  connection.window = 1000;
  const start = connection.acknowledged;
  cable.send([connection.frame(ack)]);
  await cable.until(() => connection.received.length >= 1000);
  await settle();
  expect(connection.acknowledged - start).toBe(1000);
  expect((await download(connection)).equals(primes)).toBe(true);
  expect(Math.max(...connection.segments.map(({ data }) => data.length))).toBe(300);
});

test('takes repeated, overlapping and early segments as one stream', async () => {
  const connection = await open();
  const request = get('/hello.txt');
  const start = connection.sequence;
  const piece = (from, to) => connection.frame(ack, request.slice(from, to), { sequence: start + from });
  expect(await next(connection, piece(10, 99))).toMatchObject({ acknowledged: start });
  cable.send([piece(0, 6), piece(0, 6), piece(3, 12), piece(10, 99)]);
  connection.sequence = start + request.length;
  expect((await download(connection)).toString()).toBe('Hello from the guest.\n');
});

test('obeys only a reset at the exact sequence number', async () => {
  const connection = await open();
  expect(
    (await next(connection, connection.frame(rst, '', { sequence: connection.sequence + 5 }))).flags,
  ).toBe(ack);
  expect((await next(connection, connection.frame(rst), connection.frame(ack))).flags).toBe(rst);
});

test('a port can be used again at once', async () => {
  for (let round = 0; round < 3; round++, nextPort--) {
    const connection = await open({ sequence: 1000 * round });
    cable.send([connection.frame(ack, get('/hello.txt'))]);
    expect(await download(connection)).toHaveLength(22);
  }
  nextPort++;
});

test('a full table drops new connections until there is room', async () => {
  const connections = Array.from({ length: 140 }, () => cable.connection(nextPort++));
  await settle(...connections.map((each) => each.frame(syn)));
  const answered = connections.filter(({ segments }) => segments.length);
  expect(answered.length).toBeGreaterThan(120);
  expect(answered.length).toBeLessThanOrEqual(128);
  await settle(...answered.map((each) => each.frame(rst)));
  expect((await open()).segments[0].flags).toBe(syn | ack);
});
