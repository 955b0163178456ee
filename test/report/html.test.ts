import { readFileSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { afterAll, expect, test } from 'vitest';
import { compareRuns } from '../../src/report/compare/compare.js';
import { renderComparison } from '../../src/report/compare/render.js';
import { selectSide } from '../../src/report/compare/sides.js';
import { renderRun } from '../../src/report/index.js';
import { requireTool } from '../../src/support/tools.js';
import {
  addCampaign,
  addMicro,
  addWeb,
  experiment,
  scratchPaths,
  scratchStores,
} from '../store/synthetic.js';
import { addHostileCampaign, HOSTILE } from './hostile.js';

const open = scratchStores();
const path = scratchPaths();
const browser = await chromium.launch({ executablePath: requireTool('chromium') });
afterAll(() => browser.close());

/** `trouble` gathers console messages, exceptions and requests for anything but the page. */
async function visit(store, run) {
  const url = pathToFileURL(path('report.html')).href;
  writeFileSync(path('report.html'), renderRun(store, run, 'html'));
  const page = await browser.newPage();
  const trouble: string[] = [];
  page.on('console', (message) => message.type() === 'error' && trouble.push(message.text()));
  page.on('pageerror', (error) => trouble.push(error.message));
  page.on('request', (request) => request.url() !== url && trouble.push(request.url()));
  await page.goto(url);
  return { page, trouble };
}

/** For each visible canvas, the share of its pixels that have a colour: axes and text are grey. */
function colouredShares(page) {
  return page.locator('canvas:visible').evaluateAll((canvases) =>
    canvases.map((canvas) => {
      const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height * 0.8);
      let coloured = 0;
      for (let at = 0; at < data.length; at += 4) if (Math.abs(data[at] - data[at + 2]) > 40) coloured++;
      return [canvas.ariaLabel, (4 * coloured) / data.length];
    }),
  );
}

test('the page draws every chart offline, filters, saves, and fits a phone', async () => {
  const store = open("my run's.db");
  addMicro(store);
  addWeb(store);
  const cells = [
    { counts: { recovered: 90, segfault: 7, hang: 3 } },
    { target: 'fs', counts: { recovered: 50, undetected: 10, propagated: 40 } },
  ];
  addCampaign(store, cells);
  const { page, trouble } = await visit(store, addCampaign(store, cells));

  const canvases = await colouredShares(page);
  expect(canvases).toHaveLength(12);
  expect(canvases.filter(([, share]) => share < 0.0005)).toEqual([]);

  const rows = page.locator('#failures tbody tr');
  expect(await rows.count()).toBe(20);
  await page.getByRole('button', { name: 'Show more' }).click();
  expect(await rows.count()).toBe(50);
  await page.selectOption('select[name=target]', { label: 'lock' });
  expect(await rows.count()).toBe(10);
  await page.selectOption('select[name=outcome]', { label: 'hang' });
  expect(await rows.count()).toBe(3);
  await page.fill('input[name=text]', 'LOCK.c:59');
  expect(await rows.locator('code').allTextContents()).toEqual([
    `superglue replay 300 --db '${store.path.replace("'", "'\\''")}'`,
  ]);

  await page.selectOption('#registers select', { index: 2 });
  await page.selectOption('#harden select', { index: 1 });
  expect(await page.locator('#harden h3:visible').first().textContent()).toContain('fs, superglue');
  const [[title, share]] = await colouredShares(page.locator('#registers'));
  expect([title, share > 0.01]).toEqual([expect.stringContaining('fs, superglue'), true]);

  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByText('Save PNG').first().click(),
  ]);
  expect(readFileSync(await download.path()).toString('latin1', 1, 4)).toBe('PNG');

  await page.setViewportSize({ width: 375, height: 800 });
  await expect
    .poll(() => page.evaluate(() => document.documentElement.scrollWidth), { timeout: 30_000 })
    .toBe(375);
  expect(trouble).toEqual([]);
});

test('names and serial output stay text in the page and in JUnit', async () => {
  const store = open();
  addHostileCampaign(store, 'recovered');
  const { page, trouble } = await visit(store, addHostileCampaign(store));
  const plain = HOSTILE.slice(0, 4);
  expect(await page.title()).toContain(HOSTILE[0]);
  expect((await page.locator('#failures td:nth-child(6)').allTextContents()).slice(0, 4)).toEqual(plain);
  expect((await page.locator('#table td:nth-child(2)').allTextContents()).slice(0, 4)).toEqual(plain);
  await page.selectOption('select[name=target]', { index: 5 });
  expect(await page.locator('#failures tbody tr').count()).toBe(1);
  expect(trouble).toEqual([]);

  const junit = renderComparison(
    compareRuns(selectSide(store, 'previous'), selectSide(store, 'latest')),
    'junit',
  );
  const parsed = await page.evaluate((xml) => {
    const tree = new DOMParser().parseFromString(xml, 'text/xml');
    const failed = [...tree.querySelectorAll('failure')].map((failure) =>
      failure.parentElement.getAttribute('name'),
    );
    return { wellFormed: !tree.querySelector('parsererror'), failed: failed.slice(0, 4) };
  }, junit);
  expect(parsed).toEqual({ wellFormed: true, failed: plain.map((text) => `${text}, ${text}, single-bit`) });
});

test('the page stays under 10 MB however much the failures have to say', () => {
  const store = open();
  const experiments = Array.from({ length: 25_000 }, (_, sequence) =>
    experiment(sequence, 'hang', { verdict: { outcome: 'hang', cause: 'budget', detail: '<'.repeat(600) } }),
  );
  const html = renderRun(store, addCampaign(store, [{ experiments }]), 'html');
  expect(Buffer.byteLength(html)).toBeLessThan(10e6);
  expect(html).toContain('of 25,000 failing faults');
});
