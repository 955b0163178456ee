import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { loadCampaign } from '../../src/campaign/load.js';
import { runCampaign } from '../../src/campaign/run.js';
import { prepareTarget } from '../../src/inject/prepare.js';
import { openSqlite } from '../../src/store/sqlite.js';
import { withStore } from '../../src/store/store.js';
import { superglue } from '../campaign/command.js';
import { workshop } from '../inject/external/guests.js';

const shop = workshop('examples/targets');
const db = join(shop.folder, 'runs.db');
const cells = {};

beforeAll(async () => {
  await shop.run('sh build.sh i386 cortex-m');
  const examples = join(shop.folder, 'architectures.yaml');
  const campaigns = [
    loadCampaign('paper', {
      targets: ['fs', 'event'],
      variants: ['superglue'],
      models: ['all-registers', 'fail-stop'],
      samples: 15,
    }),
    loadCampaign(examples, { targets: ['i386', 'cortex-m'], samples: 10 }),
  ];
  await withStore(db, 'write', async (store) => {
    for (const campaign of campaigns) {
      const run = await runCampaign(store, campaign, { jobs: 1 });
      for (const cell of store.cells.ofRun(run.id)) {
        cells[`${cell.target} ${cell.model}`] = { cell, experiments: [...store.experiments.ofCell(cell.id)] };
      }
    }
  });
  // Replay has only the database.
  rmSync(join(shop.folder, 'build'), { recursive: true });
});

const find = (cell, outcome) => cells[cell].experiments.find(({ verdict }) => verdict.outcome === outcome);
const replay = ({ id }, ...args) => superglue(['replay', String(id), '--db', db, ...args]);
const inGdb = (experiment, ...commands) =>
  replay(experiment, '--gdb', '--', '-nx', '-batch', ...commands.flatMap((command) => ['-ex', command]));

test('100 of 100 experiments replay to their stored verdict and site', async () => {
  let replayed = 0;
  for (const { cell, experiments } of Object.values(cells)) {
    const prepared = await prepareTarget(
      await withStore(db, 'read', (store) => store.cells.restoreSpec(cell)),
    );
    for (const { fault, verdict, site } of experiments) {
      expect(await prepared.explain(fault)).toMatchObject({ verdict, site });
      replayed++;
    }
  }
  expect(replayed).toBe(100);
});

test('the replay trace has the instruction, the flip, the detection and the recovery', async () => {
  const recovered = find('fs all-registers', 'recovered');
  const { stdout, exitCode } = await replay(recovered);
  expect(exitCode).toBe(0);
  expect(stdout).toContain(`in ${recovered.site.function} at ${recovered.site.file}:${recovered.site.line}`);
  expect(stdout).toMatch(
    /esp: 0x\w+ -> 0x\w+[\s\S]*the booter has wiped fs[\s\S]*R0: [\s\S]*Verdict: recovered/,
  );

  const wrong = find('cortex-m memory-bit', 'propagated');
  const replayTrace = JSON.parse((await replay(wrong, '--format', 'json')).stdout);
  const [{ before, after }] = replayTrace.changes;
  expect(Number(before) ^ Number(after)).toBe(1 << wrong.fault.flips[0].bit);
  expect(replayTrace.steps[0].text).toMatch(/reached wrong, at 0x\w+ in wrong \(.*arm\.s:\d+\): propagated/);
});

test('--gdb stops at the fault in a bundled image, and the helpers read the guest', async () => {
  const experiment = cells['event fail-stop'].experiments.toSorted(
    (a, b) => a.fault.instruction - b.fault.instruction,
  )[7];
  const commands = [
    'p/x $pc',
    'sg-components',
    'sg-threads',
    'sg-descriptors event',
    'sg-flip',
    'break fault',
    'continue',
  ];
  const { stdout, stderr, exitCode } = await inGdb(experiment, ...commands);
  expect({ exitCode, stderr }).toMatchObject({
    exitCode: 0,
    stderr: expect.not.stringMatching(/Error|Exception/),
  });
  expect(stdout).toContain(`$1 = ${experiment.site.pc}`);
  expect(stdout).toMatch(/^\* +\d+ event +0x\w+ +1 /m);
  expect(stdout).toMatch(new RegExp(`^\\* thread \\d+ .*\\n +in event: ${experiment.site.pc} `, 'm'));
  expect(stdout).toMatch(/event descriptors of all its clients:\n +record 1: id \d+, current/);
  expect(stdout).toContain(`pc: ${experiment.site.pc} -> 0xdead0000`);
  expect(stdout).toMatch(/Breakpoint 1[.\d]*, /);
});

test.each(['i386 single-bit', 'cortex-m memory-bit'])(
  '--gdb on %s: the flip leads to the stored ending',
  async (cell) => {
    const experiment = find(cell, 'propagated');
    const { stdout } = await inGdb(
      experiment,
      'p/x $pc',
      'sg-flip',
      'break *pass',
      'break *wrong',
      'continue',
    );
    expect(stdout).toContain(`$1 = ${experiment.site.pc}`);
    expect(stdout).toMatch(/Breakpoint 2, wrong /);
  },
);

test('a verdict that differs from the stored one is status 1, and an unknown experiment status 2', async () => {
  const experiment = find('i386 single-bit', 'undetected');
  const database = openSqlite(db);
  database.prepare("UPDATE experiments SET outcome = 'hang' WHERE id = ?").run(experiment.id);
  database.close();
  expect(await replay(experiment)).toMatchObject({
    exitCode: 1,
    stdout: expect.stringContaining('The stored verdict is hang'),
  });
  expect(await replay({ id: 999 })).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('no experiment 999'),
  });
});
