import { readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { renderRun } from '../../src/report/index.js';
import { addCampaign, addWeb, scratchPaths, scratchStores } from '../store/synthetic.js';
import { addHostileCampaign } from './hostile.js';

const open = scratchStores();
const path = scratchPaths();

test('the LaTeX compiles and fits its pages, whatever the names and however many the rows', async () => {
  const store = open();
  addWeb(store);
  const many = Array.from({ length: 70 }, (_, index) => ({
    target: `t${index}`,
    variant: `v${index}`,
    counts: { hang: 1 },
  }));
  for (const run of [
    addHostileCampaign(store),
    addCampaign(store, [{ counts: { recovered: 9 } }, ...many]),
  ]) {
    writeFileSync(path('table.tex'), renderRun(store, run, 'latex'));
    await execa('pdflatex', ['-interaction=nonstopmode', '-halt-on-error', 'table.tex'], {
      cwd: dirname(path()),
    });
    expect(readFileSync(path('table.log'), 'latin1')).not.toMatch(
      /Missing character|Float too large|Overfull \\vbox/,
    );
  }
  expect(renderRun(store, store.runs.resolve('previous'), 'latex')).toContain(
    'a\\_b 100\\% R\\&D \\#1 \\$x\\textasciicircum{}2\\textasciitilde{} \\{\\textbackslash{}input\\{none\\}\\}',
  );
});
