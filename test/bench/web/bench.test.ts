import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { Checker } from '../../../src/bench/web/client.js';
import { crashService } from '../../../src/bench/web/crash.js';
import { serveOnLoopback } from '../../../src/bench/web/forward.js';
import { meterInstructions } from '../../../src/bench/web/meter.js';
import { runWeb } from '../../../src/bench/web/run.js';
import { isWebCampaign, loadWebSettings } from '../../../src/bench/web/settings.js';
import { readSite } from '../../../src/bench/web/site.js';
import { drawsFor } from '../../../src/campaign/planning/random.js';
import { buildImage } from '../../../src/image/index.js';
import { renderRun } from '../../../src/report/index.js';
import { withStore } from '../../../src/store/store.js';

const site = readSite();
const folder = mkdtempSync(join(tmpdir(), 'superglue-web-'));
afterAll(() => rmSync(folder, { recursive: true }));

test('a short run fails no request, with crashes or without', async () => {
  const settings = loadWebSettings('web', { requests: 3000, repetitions: 1, faultInterval: 0.05 });
  await withStore(join(folder, 'web.db'), 'write', async (store) => {
    const notices = [];
    const { run } = await runWeb(store, settings, (text) => notices.push(text));
    const rows = store.runs.measurements<'web'>(run.id);
    expect(rows.map(({ labels }) => `${labels.variant} ${labels.faults}`)).toEqual([
      'base none',
      'c3 none',
      'superglue none',
      'hardened none',
      'c3 fail-stop',
      'superglue fail-stop',
      'hardened fail-stop',
      'apache none',
    ]);
    expect(notices.join('\n')).not.toMatch(/failed|faulted|went down/);
    for (const { labels, values, series } of rows) {
      expect(values).toMatchObject({ requests: 3000, failed: 0 });
      expect(series.faults.length > 0).toBe(labels.faults !== 'none');
      if (labels.platform === 'emulated') expect(values.checked).toBeGreaterThan(3000);
    }
    const [base, , superglue, hardened] = rows.map(({ values }) => values.instructionsPerRequest);
    expect(superglue).toBeGreaterThan(base);
    expect(superglue).toBeLessThanOrEqual(1.08 * base);
    expect(hardened).toBeGreaterThan(superglue);
    expect(hardened).toBeLessThanOrEqual(2.1 * base);
    const again = await meterInstructions(await buildImage('web', 'base'), settings, site.get('/index.html'));
    expect(again).toBe(base);
    expect(renderRun(store, run, 'text')).toMatch(/apache \(native\)/);
  });
});

test('the same crash takes base down', async () => {
  const { guest, port } = await serveOnLoopback(await buildImage('web', 'base'));
  const lock = guest.image.manifest.components.find(({ name }) => name === 'lock');
  const crashing = crashService(guest, lock, drawsFor('base')).finally(() => guest.close());
  await expect(new Checker(port, site).checkDuring(crashing)).rejects.toThrow(
    'the base web server went down',
  );
});

test("the bundled campaign is the paper's load, and a user's file gets the same defaults", () => {
  const file = join(folder, 'mine.yaml');
  writeFileSync(file, 'benchmark: web\n');
  expect(loadWebSettings('web')).toMatchObject({ requests: 50_000, concurrency: 10, faultInterval: 10 });
  expect(loadWebSettings(file)).toEqual(loadWebSettings('web'));
  expect([file, 'paper'].map(isWebCampaign)).toEqual([true, false]);
});

test('bad settings are named', async () => {
  const file = join(folder, 'bad.yaml');
  writeFileSync(file, 'benchmark: web\nrequets: 5\nconcurrency: 500\n');
  expect(() => loadWebSettings(file)).toThrow(/bad.yaml:2.*"requests"[\s\S]*bad.yaml:3.*at most 100/);
  await expect(runWeb(undefined, loadWebSettings('web', { path: 'helo.txt' }), () => {})).rejects.toThrow(
    '/hello.txt',
  );
});
