import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { loadCampaign } from '../../src/campaign/load.js';
import { campaignJsonSchema } from '../../src/campaign/schema.js';

const folder = mkdtempSync(join(tmpdir(), 'superglue test, with comma-'));
afterAll(() => rmSync(folder, { recursive: true }));
writeFileSync(join(folder, 'my lock.yaml'), 'extends: lock\n');

const plain = (campaign) => ({ ...campaign, targets: campaign.targets.map(({ name }) => name) });
function load(content: string | Buffer, overrides = {}) {
  writeFileSync(join(folder, 'c.yaml'), content);
  return plain(loadCampaign(join(folder, 'c.yaml'), overrides));
}

const BASIC = 'name: c\ntargets: [lock, fs]\n';
const IMAGE =
  'name: c\ntargets:\n  - name: fw\n    kernel: a.elf\n    verdicts: [{symbol: pass, outcome: ok}]\n';

test('the paper campaign is 500 faults in six services, four variants and two models', () => {
  expect(plain(loadCampaign('paper'))).toEqual({
    name: 'paper',
    seed: 1,
    samples: 500,
    prune: true,
    engine: 'auto',
    targets: ['sched', 'mm', 'fs', 'lock', 'event', 'timer'],
    variants: ['superglue', 'c3', 'base', 'hardened'],
    models: ['single-bit', 'all-registers'],
  });
});

test.each([
  ['smoke', 25],
  ['exhaustive', 'all'],
  ['nightly', 9604],
])('%s has %s samples', (name, samples) => expect(loadCampaign(name).samples).toBe(samples));

test('only a name and targets are needed', () => {
  expect(load(BASIC)).toMatchObject({
    seed: 1,
    samples: 500,
    variants: ['superglue'],
    models: ['single-bit'],
  });
  expect(load(IMAGE)).toMatchObject({ targets: ['fw'], variants: ['base'], models: ['single-bit'] });
});

test('a composition is found beside the campaign, under its own name or a given one', () => {
  const { targets } = load(
    'name: c\ntargets: [my lock.yaml, {name: again, image: my lock.yaml}, {name: l, image: lock}]',
  );
  expect(targets).toEqual(['my lock', 'again', 'l']);
});

test.each([
  ['UTF-16 with CRLF', Buffer.from(`\uFEFF${BASIC.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['JSON with tabs', JSON.stringify({ $schema: 'x', name: 'c', targets: ['lock', 'fs'] }, null, '\t')],
  ['quoted numbers and spaces', 'name: " c "\nseed: "1"\nsamples: "500"\ntargets: [" lock", fs]'],
  ['hex', `${BASIC}samples: 0x1f4`],
  ['capitals', `${BASIC}models: [Single-Bit]\nvariants: [SuperGlue]`],
])('%s reads like a clean file', (_name, content) => expect(load(content)).toEqual(load(BASIC)));

test('flags override the file', () => {
  const overrides = {
    seed: 0,
    samples: 7,
    targets: ['fs', 'mm'],
    variants: ['base'],
    models: ['none'],
    prune: false,
  };
  expect(load(`${BASIC}margin: 1%`, overrides)).toMatchObject(overrides);
});

test.each([
  ['margin: 1%', 9604],
  ['margin: 0.05', 385],
  ['margin: ±1 %\nconfidence: 99%', 16_588],
])('%j needs %i samples', (text, samples) => expect(load(BASIC + text).samples).toBe(samples));

test.each([
  [`${BASIC}sampels: 5`, 'c.yaml:3:1: unknown key "sampels"; did you mean "samples"?'],
  [`${BASIC}samples: 0`, 'c.yaml:3:1: samples: expected'],
  [`${BASIC}samples: 1e9`, '10000000'],
  [`${BASIC}samples: lots`, 'samples: expected a whole number from 1 to 10000000, or all'],
  [
    `${BASIC}models: [single-bti]`,
    'c.yaml:3:10: models[0]: unknown value "single-bti"; did you mean "single-bit"?',
  ],
  [`${BASIC}margin: 1`, 'margin: expected a percentage from 0.05% to 20%'],
  [`${BASIC}margin: 1%\nsamples: 5`, 'give either samples or margin, not both'],
  [`${BASIC}samples: all\nmodels: [all-registers]`, 'cannot cover the all-registers model'],
  ['name: c\ntargets:\n  - lokc', 'c.yaml:3:5: targets[0]: unknown image "lokc"; did you mean "lock"?'],
  ['name: c\ntargets: [fs, fs]', 'targets[1]: a second target is named "fs"'],
  ['name: web\nbenchmark: web\nrequests: 5', /^[^\n]*is for `superglue bench web`$/],
  ['name: c\ntargets: []', 'targets: must not be empty'],
  ['targets: [fs]', 'the key "name" is missing'],
  ['name: c\ntargets: [{name: x, imgae: fs}]', 'unknown key "imgae"; did you mean "image"?'],
  [IMAGE.replace('kernel', 'kernal'), 'c.yaml:4:5: targets[0]: unknown key "kernal"; did you mean "kernel"?'],
  [IMAGE.replace('ok', 'okay'), 'verdicts[0].outcome: unknown value "okay"; did you mean "ok"?'],
  [`${IMAGE}variants: [c3]`, 'their one variant is base'],
])('%j is refused', (text, message) => expect(() => load(text)).toThrow(message));

test('an unknown campaign or target gets a suggestion', () => {
  expect(() => loadCampaign('papre')).toThrow('did you mean "paper"?');
  expect(() => load(IMAGE, { targets: ['lock'] })).toThrow('unknown target "lock"; expected one of fw');
});

test('the JSON Schema for editors is current (npm run schema)', () => {
  expect(JSON.parse(readFileSync('campaigns/campaign.schema.json', 'utf8'))).toEqual(campaignJsonSchema());
});
