import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratchPaths } from '../store/synthetic.js';
import { follow, printedBy } from './walkthrough.js';

const path = scratchPaths();

test('every command of the README succeeds, and npm start prints one table', {
  timeout: 900_000,
}, async () => {
  const steps = await follow('README.md', path('readme'));
  const [start] = printedBy(steps, /^npm start/);
  expect(start.match(/^(Model +)?Target .*/gm)).toEqual([expect.stringMatching(/superglue +c3 .* Paper$/)]);
  expect(start).toContain('all-registers mostly measures damage to the stack pointer');
  expect(printedBy(steps, /superglue run/)[0]).toContain('Silently wrong');
  expect(printedBy(steps, /superglue compare/)[0]).toContain('No regression');
  expect(
    ['reports/paper.html', 'firmware.html'].filter((page) => !existsSync(path(`readme/${page}`))),
  ).toEqual([]);
});
