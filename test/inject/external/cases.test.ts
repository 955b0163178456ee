/**
 * Each folder of fixtures/cases that has an expected.yaml is a test. Its build.sh is run, and then its campaign.yaml.
 * expected.yaml has an entry for each row of the report, with any of these keys:
 *
 *   row: { propagated: 2 }              fields of the row, as in `report --format json`
 *   causes: { propagated booted: 2 }    counts, by outcome and cause
 *   notes: [TEXT], noNotes: [TEXT]      what the row's warnings and notes must and must not say
 *   report: [TEXT]                      what the text report must say, with one space for any spacing
 *
 * A case that names this file full-sweep.yaml instead is run only under SUPERGLUE_TEST_FULL.
 */

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { loadCampaign } from '../../../src/campaign/load.js';
import { runCampaign } from '../../../src/campaign/run.js';
import { prepareTarget } from '../../../src/inject/prepare.js';
import { rowsOf } from '../../../src/report/data.js';
import { renderRun } from '../../../src/report/index.js';
import { withStore } from '../../../src/store/store.js';
import { workshop } from './guests.js';

const shop = workshop('test/inject/external/fixtures/cases');
const path = (...parts: string[]) => join(shop.folder, ...parts);

function run(name: string) {
  return withStore(path(name, 'case.db'), 'write', async (store) => {
    const finished = await runCampaign(store, loadCampaign(path(name, 'campaign.yaml')), { jobs: 1 });
    return {
      rows: rowsOf(store, finished),
      printed: renderRun(store, finished, 'text').replace(/\s+/g, ' '),
    };
  });
}

const EXPECTATIONS = ['expected.yaml', ...(process.env.SUPERGLUE_TEST_FULL ? ['full-sweep.yaml'] : [])];
const expectationOf = (name: string) => EXPECTATIONS.map((file) => path(name, file)).find(existsSync);

test.each(readdirSync(shop.folder).filter(expectationOf))('%s', async (name) => {
  const expected = parse(readFileSync(expectationOf(name), 'utf8'));
  await shop.run(`sh ${name}/build.sh`);
  const { rows, printed } = await run(name);
  expect(rows).toHaveLength(expected.length);
  for (const [
    index,
    { row = {}, causes = {}, notes = [], noNotes = [], report = [] },
  ] of expected.entries()) {
    const found = rows[index];
    expect(found).toMatchObject({ error: 0, doubt: null, ...row });
    expect(
      Object.fromEntries(found.causes.map(({ outcome, cause, count }) => [`${outcome} ${cause}`, count])),
    ).toMatchObject(causes);
    for (const text of notes) expect(found.notes.join('\n')).toContain(text);
    for (const text of noNotes) expect(found.notes.join('\n')).not.toContain(text);
    for (const text of report) expect(printed).toContain(text);
  }
});

test('two QEMUs with one version line do not share a golden run', async () => {
  const name = 'same-version-other-qemu';
  await shop.run(`sh ${name}/build.sh`);
  expect((await run(name)).rows).toMatchObject([{ injected: 800, propagated: 0 }]);
  vi.stubEnv('PATH', `${path(name, 'other')}${delimiter}${process.env.PATH}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect((await run(name)).rows).toMatchObject([{ injected: 800, propagated: 736 }]);
});

test('a stored fault outside the present fault space can still be replayed', async () => {
  await shop.run('sh gap-between-stacks/build.sh');
  const [target] = loadCampaign(path('gap-between-stacks', 'campaign.yaml')).targets;
  const prepared = await prepareTarget(await target.recipe('base'));
  const fault = { model: 'memory-bit', instruction: 0, flips: [{ location: '0x20001800', bit: 0 }] };
  expect(await prepared.explain(fault)).toMatchObject({
    verdict: { outcome: 'undetected' },
    changes: [{ location: '0x20001800' }],
  });
});

test('a thread-local variable cannot be compared by its name', async () => {
  await shop.run('sh thread-local/build.sh');
  const verdicts = [
    { symbol: 'pass', outcome: 'ok' },
    { memory: 'seed', outcome: 'propagated' },
  ];
  expect(() => shop.recipe({ kernel: 'thread-local/guest.elf', verdicts })).toThrow('"seed" is thread-local');
});
