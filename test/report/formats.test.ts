import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { percent } from '../../src/report/format.js';
import { REPORT_FORMATS, renderRun } from '../../src/report/index.js';
import { exportRun } from '../../src/report/records.js';
import { writeReport } from '../../src/report/write.js';
import {
  addCampaign,
  addMicro,
  addWeb,
  experiment,
  newRun,
  scratchPaths,
  scratchStores,
} from '../store/synthetic.js';
import { addHostileCampaign, HOSTILE } from './hostile.js';

const open = scratchStores();
const path = scratchPaths();
const exported = (store, run, format) => [...exportRun(store, run, format)].join('');

const store = open();
const run = addCampaign(store, [
  { counts: { recovered: 81, segfault: 100, propagated: 80, hang: 2, undetected: 137, error: 5 } },
  { target: 'idle', counts: { undetected: 10 } },
  { target: 'part', planned: 100, counts: { recovered: 10 } },
  {
    target: 'pruned',
    exhaustive: true,
    experiments: [
      experiment(0, 'recovered', { weight: 30 }),
      experiment(1, 'hang', { weight: 10 }),
      experiment(2, 'undetected', { weight: 60, executed: false }),
    ],
  },
]);

test('rows are weighted, leave errors out of rates, and give intervals only for whole samples', () => {
  const [sampled, idle, part, pruned] = JSON.parse(renderRun(store, run, 'json')).rows;
  expect(sampled).toMatchObject({ injected: 405, error: 5, activation: 263 / 400, recovery: 81 / 263 });
  expect(sampled.recoveryInterval.low).toBeCloseTo(0.2553, 4);
  expect(sampled.extrapolatedFailures).toBeCloseTo((12_800 * 182) / 400);
  expect(idle).toMatchObject({ activation: 0, recovery: null, recoveryInterval: null });
  expect(part).toMatchObject({ complete: false, recoveryInterval: null, extrapolatedFailures: null });
  expect(pruned).toMatchObject({ injected: 100, executed: 2, activation: 0.4, extrapolatedFailures: 10 });
  expect(pruned.recoveryInterval).toEqual({ low: 0.75, high: 0.75 });
});

test('every format has the same numbers', () => {
  for (const format of ['text', 'md', 'latex', 'html'] as const) {
    const text = renderRun(store, run, format).replaceAll('\\%', '%');
    for (const part of ['30.80% [25.53, 36.62]', '92.35%', 'part (unfinished)']) expect(text).toContain(part);
  }
  expect(renderRun(store, run, 'csv')).toContain(
    `lock,superglue,single-bit,405,81,100,80,2,137,5,0.6575,${81 / 263},`,
  );
});

test('a rate never rounds to all or none', () => {
  expect([1, 0, 0.999999, 1e-6].map(percent)).toEqual(['100.00%', '0.00%', '99.9999%', '0.0001%']);
});

test('export has a record for each experiment, across its chunks', () => {
  const store = open();
  const run = addCampaign(store, [{ counts: { hang: 4000 } }]);
  const lines = exported(store, run, 'jsonl').trimEnd().split('\n');
  const csv = exported(store, run, 'csv').trimEnd().split('\n');
  expect([lines.length, csv.length]).toEqual([4000, 4001]);
  expect(JSON.parse(lines[1])).toMatchObject({
    id: 2,
    pc: '0x1001',
    flips: 'ebx:1',
    executed: true,
    detail: null,
  });
  expect(csv[0]).toMatch(/^id,target,variant,model,instruction,pc,flips,weight,executed,outcome,cause,/);
  expect(csv[2]).toBe(
    '2,lock,superglue,single-bit,1,0x1001,ebx:1,1,true,hang,some-hang,take,lock.c,11,2,500,,1,1,,,',
  );
});

test('Figures 6 and 7 are tabulated, with failed requests as totals', () => {
  const store = open();
  expect(renderRun(store, addMicro(store), 'text')).toMatch(
    /lock +80\.0 ± 3\.0 +100\.0 ± 3\.0 +104\.0 ± 3\.0 +1\.040/,
  );
  const web = renderRun(store, addWeb(store, { failed: 3 }), 'text');
  // Pairing removes the host's drift, which is fifteen times the slowdown.
  expect(web).toMatch(/superglue +4 .* -1\.90% \[-2\.08, -1\.72\] +-11\.84%/);
  expect(web).toContain('apache (native)');
  expect(web).toMatch(/superglue, fail-stop .* 4 +20,000 +3 \(length 3\)/);
});

test('benchmarks, and runs with nothing in them, render in every format', () => {
  const store = open();
  const speed = { metric: 'rate', labels: { engine: 'warm' }, values: { change: -1.5 } };
  const runs = [
    addMicro(store),
    addWeb(store, { repetitions: 1 }),
    store.runs.saveBenchmark(newRun('speed'), [speed]),
    ...['campaign', 'micro', 'web'].map((kind) => store.runs.create(newRun(kind))),
    addCampaign(store, [{ planned: 5 }, { target: 'broken', counts: { error: 2 } }]),
  ];
  for (const run of runs) {
    for (const format of REPORT_FORMATS) {
      expect(renderRun(store, run, format).split('<script>')[0]).not.toMatch(/^$|NaN|undefined|Infinity/);
    }
  }
  expect(exported(store, runs[2], 'csv')).toBe('metric,engine,change\nrate,warm,-1.5\n');
});

test('names and serial output stay text', () => {
  const store = open();
  const run = addHostileCampaign(store);
  const records = exported(store, run, 'jsonl').trimEnd().split('\n');
  expect(records.map((line) => JSON.parse(line).detail)).toEqual(HOSTILE);
  for (const csv of [exported(store, run, 'csv'), renderRun(store, run, 'csv')]) {
    expect(csv).toContain("'=1+1,'=1+1,single-bit");
    expect(csv).not.toMatch(/(^|,)"?=/m);
    expect(csv).not.toContain('\u001b');
    expect(csv).toContain('"naïve 日本 😀\\u001b[31m\r\nnext"');
    expect(csv).toContain('"[1] *""a, b""* | `c` [d](e) --"');
  }
  const markdown = renderRun(store, run, 'md');
  expect(markdown).not.toContain('<');
  expect(markdown).toContain('a\\_b 100% R&amp;D \\#1');
  expect(markdown).toContain('[1] \\*"a, b"\\* \\| \\`c\\` [d]\\(e)');
  expect(renderRun(store, run, 'text')).not.toMatch(/[^\P{Cc}\n]/u);
});

test('a report gets its folder, and is never written over its database', () => {
  writeReport(store, path('new/folder/report.md'), 'text');
  expect(readFileSync(path('new/folder/report.md'), 'utf8')).toBe('text');
  expect(() => writeReport(store, store.path, 'text')).toThrow('it is the database');
  expect(() => writeReport(store, path('new'), 'text')).toThrow('cannot write the report');
});
