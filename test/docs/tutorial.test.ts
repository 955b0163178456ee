import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { scratchPaths } from '../store/synthetic.js';
import { follow, printedBy } from './walkthrough.js';

const path = scratchPaths();

function counts(output: string, model: string) {
  const [, recovered, propagated] = new RegExp(
    `superglue, ${model}\\n.*\\naccount +\\d+ +(\\d+) +\\d+ +(\\d+)`,
  ).exec(output);
  return { recovered: Number(recovered), propagated: Number(propagated) };
}

test('the service tutorial prints what it shows, and its rule catches wrong answers', async () => {
  const steps = await follow('docs/tutorial.md', path('tutorial'));
  const page = readFileSync('docs/tutorial.md', 'utf8');
  expect(page).toContain(printedBy(steps, /superglue check/)[0]);
  const [sound, forgetful] = printedBy(steps, /superglue verify/);
  expect(sound).toContain('no difference');
  expect(page).toContain(forgetful);
  const [plain, , checked] = printedBy(steps, /superglue run/);
  expect(counts(plain, 'fail-stop')).toEqual({ recovered: 200, propagated: 0 });
  expect(counts(checked, 'single-bit').propagated).toBeLessThan(counts(plain, 'single-bit').propagated / 4);
});
