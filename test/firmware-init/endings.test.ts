/** The endings, frameworks and goals that `init --firmware` writes, each checked by running its campaign. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { campaignForFirmware } from '../../src/firmware-init/index.js';
import { loadCampaign, renderRun, runCampaign } from '../../src/index.js';
import { describeReplay } from '../../src/report/replay-trace.js';
import { endings, flip, workshop } from '../inject/external/guests.js';
import { scratchStores } from '../store/synthetic.js';

const shop = workshop('test/firmware-init/fixtures');
const open = scratchStores();
const LINK = '-Wl,-e,main,--section-start=.vectors=0,-Ttext=0x100,-Tbss=0x20000000';

async function build(...names: string[]) {
  const flags = names.map((name) => `-D${name}`).join(' ');
  await shop.run(
    `arm-none-eabi-gcc -mcpu=cortex-m3 -O1 -g -nostdlib -fno-toplevel-reorder ${LINK} ${flags} endings.c -o app.elf`,
  );
}

async function init(name: string, goal?: string) {
  await build(name);
  const options = { machine: 'mps2-an385', goal };
  const { text } = await campaignForFirmware(join(shop.folder, 'app.elf'), shop.folder, options, () => {});
  writeFileSync(join(shop.folder, 'campaign.yaml'), text);
  const campaign = parse(text);
  return { campaign, target: campaign.targets[0], comments: text.replace(/\n *# /g, ' ') };
}

async function run(overrides = {}) {
  const store = open();
  const campaign = loadCampaign(join(shop.folder, 'campaign.yaml'), overrides);
  const stored = await runCampaign(store, campaign, { jobs: 1 });
  const render = (format) => renderRun(store, stored, format);
  return { render, rows: JSON.parse(render('json')).rows };
}

const okOf = (target) => target.verdicts.find(({ outcome }) => outcome === 'ok');

/** A flip of the sum, just before `work` returns it. */
function wrongSum(prepared) {
  const all = Array.from(
    { length: prepared.space.instructions },
    (_, index) => prepared.site(index).function,
  );
  return flip(all.lastIndexOf('work'), 'r0', 8);
}

test.each([
  ['SPINS', { symbol: 'main+idle', outcome: 'ok' }, 'stops for good here'],
  ['TICKS', { symbol: 'main+idle', outcome: 'ok' }, 'sleeps between interrupts'],
  ['IDLE_TASK', { serial: 'sum 1d07\n', outcome: 'ok' }, 'the last text that it prints'],
])(
  'the ending of an image that %s still comes after its result once it logs more',
  async (name, rule, why) => {
    const { campaign, target, comments } = await init(name);
    expect([campaign.sampling, okOf(target)]).toEqual(['live', rule]);
    expect(comments).toContain(why);
    expect(comments).not.toContain('also reached');

    await build(name, 'BANNER');
    const prepared = await shop.prepared(target);
    const fault = wrongSum(prepared);
    const replayTrace = await prepared.explain(fault);
    expect(replayTrace.verdict.outcome).toBe('propagated');
    expect(replayTrace.outputDifference).toEqual({ line: 2, found: 'sum 1c07\n', golden: 'sum 1d07\n' });
    const experiment = { id: 1, fault, site: replayTrace.site, verdict: replayTrace.verdict, weight: 1 };
    expect(describeReplay({ cell: { target: 'app', instructions: 1 }, experiment, replayTrace })).toContain(
      'in line 2\n  with no fault:  sum 1d07\n  with the fault: sum 1c07\n                       ^\n',
    );
  },
);

test('it says so when checks also go to the place that means ok', async () => {
  const { target, comments } = await init('CHECKS');
  expect(okOf(target)).toEqual({ symbol: 'stop', outcome: 'ok' });
  expect(comments).toContain('also reached from other code, such as checks');
});

test('an image that waits for a device is refused, with its loop and the address', async () => {
  const loop =
    /spins in a loop at 0x\w+ in main \(.*endings\.c:\d+\), polling 0x40004004, in the device uart/;
  await expect(init('POLLS')).rejects.toThrow(loop);
  const verdicts = [{ symbol: 'stop', outcome: 'ok' }];
  await expect(
    shop.prepared({ kernel: 'app.elf', machine: 'mps2-an385', budget: 1000, verdicts }),
  ).rejects.toThrow(loop);
});

test.each([
  ['UNITY', { serial: '\nOK\r\n' }],
  ['ZTEST', { serial: 'PROJECT EXECUTION SUCCESSFUL\n' }],
  ['RIOT', { serial: ' tests)\n' }],
  ['HOME_MADE', { symbol: 'main+idle' }],
])('%s has its ending, and a test that it calls failed is not silently wrong', async (name, ending) => {
  const { target } = await init(name);
  expect(okOf(target)).toEqual({ ...ending, outcome: 'ok' });
  expect(target.verdicts).toContainEqual({ symbol: 'core_panic', outcome: 'safe-stop' });
  writeFileSync(
    join(shop.folder, 'campaign.yaml'),
    JSON.stringify({ name, targets: [{ ...target, functions: 'work' }] }),
  );
  const [row] = (await run({ models: ['skip'], samples: 'all' })).rows;
  expect(row.propagated).toBeGreaterThan(5);
  expect(row.reported).toBe(row.propagated);

  if (name !== 'ZTEST') return;
  const strict = target.verdicts.map(({ ignore: _, ...rule }) => rule);
  const outcomes = [];
  for (const verdicts of [target.verdicts, strict]) {
    const prepared = await shop.prepared({ ...target, functions: 'print_hex', verdicts });
    const { verdict, outputDifference } = await prepared.explain(flip(0, 'r0', 0));
    outcomes.push([verdict.outcome, outputDifference?.found]);
  }
  expect(outcomes).toEqual([
    ['undetected', undefined],
    ['propagated', ' PASS - work in 0.0001 seconds\n'],
  ]);
});

test('a goal makes a glitch campaign, whose report lists each attack on a door with two checks', async () => {
  const { campaign, target } = await init('DOOR', 'opened');
  expect(campaign).toMatchObject({ samples: 'all', models: ['skip'] });
  expect(target.verdicts.slice(0, 2)).toEqual([
    { symbol: 'opened', outcome: 'propagated', goal: true },
    { symbol: 'core_panic', outcome: 'ok' },
  ]);
  const { rows, render } = await run({ models: ['skip', 'double-skip'], skipCount: [1, 4, 5], skipGap: 4 });
  const listed = rows.map(({ successfulAttacks }) =>
    successfulAttacks.map(({ fault, disassembly }) => [
      fault.parameter,
      disassembly.map((line) => line.split(/\s+/)[1]).join(' '),
    ]),
  );
  // The second check is in no golden run, and only five skips in a row, or two with three between, pass both.
  expect(listed).toEqual([[[5, 'bne nop nop cmp bne']], [[3, 'bne bne']]]);
  expect(rows.map(({ attacks }) => attacks)).toEqual([1, 1]);
  for (const format of ['text', 'md', 'html'])
    expect(render(format)).toMatch(
      /Successful attacks: app, double-skip[\s\S]*endings\.c:\d+.*bne.*__asm volatile/,
    );
});

test('a skip out of the final loop is tried once the campaign asks for its second round, as init advises', async () => {
  const { target, comments } = await init('CHECKS', 'core_panic');
  expect(comments).toContain('To try skipping out of it, add hit: 2');
  okOf(target).hit = 2;
  const prepared = await shop.prepared(target);
  const last = { model: 'skip', instruction: prepared.space.instructions - 1, flips: [] };
  expect(await endings(prepared, [last])).toEqual(['propagated core_panic']);
});

test('a goal that is unknown, or that needs no fault, is refused', async () => {
  await expect(init('SPINS', 'opend')).rejects.toThrow(/^--goal: unknown symbol "opend".*"opened"/);
  await expect(init('SPINS', 'work')).rejects.toThrow('reaches work with no fault, so that is no attack');
});
