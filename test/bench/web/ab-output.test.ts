import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { AbOutput, throughputOf } from '../../../src/bench/web/ab-output.js';

// Each fixture is ab 2.3 making 10 requests of a server that spoils every fifth, or goes silent after six.
const HELLO = 'Hello from the guest.\n';
const fixture = (name) => readFileSync(new URL(`fixtures/${name}.txt`, import.meta.url), 'latin1');

function read(name, { body = HELLO, stderr = '', piece = Infinity } = {}) {
  const output = new AbOutput(Buffer.from(body));
  for (let rest = fixture(name); rest; rest = rest.slice(piece)) output.add(rest.slice(0, piece));
  const result = output.finish(10, stderr);
  return { ...result, failures: Object.fromEntries(Object.entries(result.failures).filter(([, n]) => n)) };
}

test.each([
  ['ok', 0, 10, {}],
  ['reset', 2, 8, { receive: 2, length: 2, exception: 2 }],
  ['length', 2, 8, { length: 2, body: 2 }],
  ['non2xx', 2, 8, { non2xx: 2 }],
  ['body', 2, 8, { body: 2 }],
])('%s: each bad request counts once, however the output is cut', (name, failed, checked, failures) => {
  expect(read(name)).toMatchObject({ completed: 10, failed, checked });
  expect(read(name).failures).toEqual(failures);
  expect(read(name, { piece: 7 })).toEqual(read(name));
});

test('reads the rate and the percentiles', () => {
  expect(read('non2xx')).toMatchObject({
    seconds: 0.005,
    requestsPerSecond: 1881.82,
    latency: { p50: 1, p90: 2, p99: 2, max: 2 },
  });
});

test('what ab left undone when it gave up has failed', () => {
  const stderr = 'apr_pollset_poll: The timeout specified has expired (70007)\n';
  expect(read('timeout', { stderr })).toMatchObject({
    completed: 6,
    failed: 4,
    checked: 6,
    seconds: null,
    failures: { timeout: 1 },
  });
  expect(new AbOutput(Buffer.from(HELLO)).finish(10, '')).toMatchObject({ completed: 0, failed: 10 });
});

test('bodies that are all too short or too long fail, though ab sees no difference among them', () => {
  expect(read('ok', { body: `${HELLO}more\n` })).toMatchObject({ failed: 10, checked: 0 });
  expect(read('ok', { body: 'Hello from the guest.' })).toMatchObject({ failed: 10, checked: 0 });
});

test('throughput shows a silent second, and leaves out the two partial ones', () => {
  const rows = [100, 101, 101, 103, 104, 101].map(
    (second) => `Fri Dec 18 23:01:39 2026\t${second}\t0\t1\t1\t1\n`,
  );
  expect(throughputOf(`starttime\tseconds\tctime\tdtime\tttime\twait\n${rows.join('')}`, 100.25)).toEqual([
    { second: 1.25, requestsPerSecond: 3 },
    { second: 2.25, requestsPerSecond: 0 },
    { second: 3.25, requestsPerSecond: 1 },
  ]);
  expect(throughputOf('', 0)).toEqual([]);
});
