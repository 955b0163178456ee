import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratchPaths } from '../store/synthetic.js';
import { follow, printedBy } from './walkthrough.js';

const path = scratchPaths();

test('the firmware tutorial finds the weak function and the weak variable, and shows that the check helps', async () => {
  const steps = await follow('docs/firmware-tutorial.md', path('tutorial'));
  const [plain, checked] = printedBy(steps, /superglue run/);
  expect(plain).toMatch(/Functions that fail most.*\n.*\nsmooth /);
  expect(plain).toMatch(/Variables that fail most.*\n.*\ncalibration /);
  expect(plain).not.toMatch(/Table II|undetected|segfault|\bbase\b/);
  expect(checked).toMatch(/Variables that fail most.*\n.*\nreadings /);
  expect(printedBy(steps, /replay/)[0]).toContain('thermostat.c');
  expect(printedBy(steps, /compare/)[0]).toMatch(/memory-bit +improvement/);
  expect(printedBy(steps, /nightly/)[0]).toContain('Green.');

  const verdicts = [...readFileSync('docs/firmware-tutorial.md', 'utf8').matchAll(/^\| `(\{.*?\})`/gm)];
  expect(verdicts).toHaveLength(4);
  for (const [, verdict] of verdicts)
    expect(readFileSync(path('tutorial/faults/campaign.yaml'), 'utf8')).toContain(verdict);
  const page = readFileSync(path('tutorial/report.html'), 'utf8');
  expect(page).toMatch(/--heat:1\.00">.*total \+= weights\[age\]/);
  expect(page).toContain('Failures over time: thermostat, memory-bit');
});
