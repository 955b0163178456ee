import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import * as library from '../src/index.js';

const folder = mkdtempSync(join(tmpdir(), 'superglue-test-'));
const store = new library.Store(join(folder, 'runs.db'), 'write');
afterAll(() => {
  store.close();
  rmSync(folder, { recursive: true });
});

const smoke = library.loadCampaign('smoke');
const load = (overrides) => () => library.loadCampaign('smoke', overrides);
const run =
  (options, campaign = smoke) =>
  () =>
    library.runCampaign(store, campaign, options);
/** It is never opened, as the faults are checked first. */
const prepared = {
  open() {},
  space: { instructions: 10, registers: [{ name: 'eax', bits: 32 }], memory: [] },
};
const sweep = (changes, engine?) => () =>
  library.sweep(
    prepared,
    [{ model: 'single-bit', instruction: 0, flips: [{ location: 'eax', bit: 0 }], ...changes }],
    engine,
  );

test.each([
  ['overrides.samples: expected at least 1, got 0', load({ samples: 0 })],
  ['overrides.samples: expected a whole number', load({ samples: 1.5 })],
  ['overrides.seed: expected a number, got NaN', load({ seed: Number.NaN })],
  ['overrides.margin: expected a fraction', load({ margin: 1 })],
  ['overrides: give either samples or margin', load({ margin: 0.01, samples: 5 })],
  [
    'overrides.models[0]: unknown value "singlebit"; did you mean "single-bit"?',
    load({ models: ['singlebit'] }),
  ],
  ['overrides.variants: must not be empty', load({ variants: [] })],
  ['overrides.targets: expected a list, got "lock"', load({ targets: 'lock' })],
  ['overrides.prune: expected true or false, got "no"', load({ prune: 'no' })],
  ['overrides: unknown key "sample"; did you mean "samples"?', load({ sample: 5 })],
  ['campaign: expected text, got nothing', () => library.loadCampaign()],
  ['options.jobs: expected at least 1, got 0', run({ jobs: 0 })],
  ['options.queue: expected keys with values', run({ queue: 'redis://127.0.0.1' })],
  ['campaign.samples: expected at least 1, got -1', run({}, { ...smoke, samples: -1 })],
  ['store: expected a Store', () => library.runCampaign('runs.db', smoke)],
  ['access: unknown value "r"', () => new library.Store(store.path, 'r')],
  ['run: expected a run', () => library.loadReport(store, 'latest')],
  ['format: unknown value "pdf"', () => library.renderRun(store, { id: 1 }, 'pdf')],
  ['source: expected text; decodeText', () => library.analyse(Buffer.from(''), 'a.idl')],
  ['model: expected the model that analyse gives', () => library.emit(null)],
  ['options.without[0]: unknown value "X9"', () => library.buildImage('lock', 'base', { without: ['X9'] })],
  ['recipe.kind', () => library.prepareSubject(Promise.resolve())],
  ['faults[0].instruction: expected at most 9, got 10', sweep({ instruction: 10 })],
  ['faults[0].flips: a single-bit fault needs a flip', sweep({ flips: [] })],
  ['eax has bits 0 to 31, and no bit 32', sweep({ flips: [{ location: 'eax', bit: 32 }] })],
  ['faults[0].flips: a none fault has no flips', sweep({ model: 'none' })],
  ['engine: unknown value "hot"', sweep({}, 'hot')],
])('%s', async (message, call) => {
  const error = await Promise.resolve()
    .then(call)
    .catch((thrown) => thrown);
  expect(error).toBeInstanceOf(library.UserError);
  expect(error.message).toContain(message);
  expect(store.runs.list()).toEqual([]);
});

test('one object may hold the options of several functions', () => {
  expect(library.loadCampaign('smoke', { samples: 7, jobs: 2, resume: true, seed: undefined }).samples).toBe(
    7,
  );
});
