import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { completionOf, runCampaign } from '../../src/campaign/run.js';
import { Store } from '../../src/store/store.js';
import { InfrastructureError } from '../../src/support/errors.js';
import { addCampaign } from '../store/synthetic.js';
import { fakeCampaign, fakeTarget, fakeVerdict, INSTRUCTIONS } from './fake-subject.js';

let folder: string;
let store: Store;
let preparedTargets: ReturnType<typeof fakeTarget>[];
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'superglue-test-'));
  store = new Store(join(folder, 'runs.db'), 'write');
  preparedTargets = [];
});
afterEach(() => {
  store.close();
  rmSync(folder, { recursive: true });
  expect(preparedTargets.map(({ injectors }) => injectors.open)).toEqual(preparedTargets.map(() => 0));
});

function run(campaign = fakeCampaign(), options = {}, before = (_fault): unknown => setImmediate()) {
  const prepare = async (recipe) => preparedTargets[preparedTargets.push(fakeTarget(recipe, before)) - 1];
  return runCampaign(store, campaign, { jobs: 2, prepare, ...options });
}

const rows = ({ id }) =>
  store.cells
    .ofRun(id)
    .flatMap((cell) => [...store.experiments.ofCell(cell.id)].map(({ id, cellId, ...row }) => row));

function stopAfter(faults: number) {
  const stop = new AbortController();
  return { signal: stop.signal, onProgress: ({ done }) => done > faults && stop.abort() };
}

test('each fault is stored once with its own verdict and site, whatever the jobs', async () => {
  const one = rows(await run(fakeCampaign(), { jobs: 1 }));
  expect(one.length).toBe(800);
  expect(one.map(({ verdict }) => verdict)).toEqual(one.map(({ fault }) => fakeVerdict(fault)));
  expect(one.every(({ site, fault }) => site.line === fault.instruction)).toBe(true);
  expect(rows(await run(fakeCampaign(), { jobs: 7 }))).toEqual(one);
  expect(rows(await run(fakeCampaign({}, ['b'])))).toEqual(one.slice(400));
});

test.each([200, 'all'])(
  'with samples: %s, ids follow the plan, whatever the jobs or interruptions',
  async (samples) => {
    const campaign = fakeCampaign({ samples, models: ['single-bit', 'skip'] });
    await run(campaign, { jobs: 5, ...stopAfter(50) });
    // Another run, and a cell with no ids set aside, come before the first run is resumed.
    await run(fakeCampaign({ name: 'other', samples: 5 }));
    addCampaign(store, [{ counts: { hang: 3 } }]);
    const { id } = await run(campaign, { jobs: 3, resume: true });
    const ids = store.cells
      .ofRun(id)
      .flatMap((cell) => [...store.experiments.ofCell(cell.id)].map((each) => each.id));
    expect(ids).toEqual(ids.map((_, index) => index + 1));
    const first = store.experiments.get(1);
    expect(store.experiments.add(first.cellId, [first])).toBe(0);
  },
);

test('jobs run side by side, and each keeps its QEMU', async () => {
  await run(fakeCampaign({}, ['a']), { jobs: 3 });
  expect(preparedTargets[0].injectors).toEqual({ opened: 3, most: 3, open: 0 });
});

test('an exhaustive run adds up to the space and runs no dead flip', async () => {
  let executed = 0;
  const done = await run(
    fakeCampaign({ samples: 'all', models: ['single-bit'] }, ['a']),
    {},
    ({ model }) => model !== 'none' && executed++,
  );
  expect(completionOf(store, done.id)).toEqual({ done: INSTRUCTIONS * 40, total: INSTRUCTIONS * 40 });
  executed -= store.cells.ofRun(done.id)[0].deductionsChecked;
  expect(executed).toBe(5 * 32 + 3 * 8);
  expect(rows(done).filter((row) => row.executed).length).toBe(executed);
});

test('draws of one fault or one class are executed once, and the none model every time', async () => {
  const campaign = fakeCampaign({ samples: 3000, models: ['single-bit', 'fail-stop', 'none'] }, ['a']);
  const executed = { 'single-bit': 0, 'fail-stop': 0, none: 0 };
  const stored = rows(await run(campaign, { jobs: 5 }));
  for (const row of stored) executed[row.fault.model] += Number(row.executed);
  expect(executed).toEqual({ 'single-bit': 5 * 32 + 3 * 8, 'fail-stop': INSTRUCTIONS, none: 3000 });
  expect(stored.map(({ verdict }) => verdict)).toEqual(stored.map(({ fault }) => fakeVerdict(fault)));
});

test('exact-up-to runs in full the cells that are small enough', async () => {
  const { id } = await run(fakeCampaign({ exactUpTo: 100, models: ['single-bit', 'fail-stop'] }, ['a']));
  expect(store.cells.ofRun(id)).toMatchObject([
    { exhaustive: false, planned: 200 },
    { exhaustive: true, planned: INSTRUCTIONS },
  ]);
});

test('an engine that cannot run the target is refused before anything is stored', async () => {
  await expect(run(fakeCampaign({ engine: 'warm' }))).rejects.toThrow(
    'the warm engine cannot run a; snapshot can',
  );
  expect(store.runs.list()).toEqual([]);
});

describe('when QEMU fails', () => {
  const die = () => Promise.reject(new InfrastructureError('QEMU died'));

  test('now and then, the experiment is retried and nothing shows', async () => {
    let calls = 0;
    const flaky = await run(fakeCampaign(), { jobs: 1 }, () => ++calls % 5 === 0 && die());
    expect(rows(flaky)).toEqual(rows(await run()));
  });

  test('always on one fault, that fault alone is an error', async () => {
    const stored = rows(
      await run(fakeCampaign({ prune: false }), {}, ({ instruction }) => instruction === 9 && die()),
    );
    const errors = stored.filter(({ verdict }) => verdict.outcome === 'error');
    expect(errors).toEqual(stored.filter(({ fault }) => fault.instruction === 9));
    expect(errors[0].verdict.detail).toBe('QEMU died');
  });

  test('on everything, the run stops with no error stored, and resumes', async () => {
    let calls = 0;
    await expect(run(fakeCampaign(), {}, () => ++calls > 100 && die())).rejects.toThrow(
      /QEMU died\nRun 1 .*--resume/,
    );
    expect(store.runs.get(1).status).toBe('failed');
    expect(rows(await run(fakeCampaign(), { resume: true }))).toEqual(rows(await run()));
  });
});

describe('resume', () => {
  test.each([200, 'all'] as const)('with samples: %s it runs only what is missing', async (samples) => {
    const campaign = fakeCampaign({ samples, models: ['single-bit'] });
    const first = await run(campaign, stopAfter(50));
    expect(first.status).toBe('interrupted');
    let executed = rows(first).filter((row) => row.executed).length;
    const second = await run(
      campaign,
      { resume: true, jobs: 5 },
      ({ model }) => model !== 'none' && executed++,
    );
    expect(second).toMatchObject({ id: first.id, status: 'complete' });
    for (const { deductionsChecked } of store.cells.ofRun(second.id)) executed -= deductionsChecked;
    expect(executed).toBe(rows(second).filter((row) => row.executed).length);
    expect(rows(second)).toEqual(rows(await run(campaign)));
  });

  test('it starts a run that was never stored, and repeats none that finished', async () => {
    const first = await run(fakeCampaign(), { resume: true });
    expect(await run(fakeCampaign(), { resume: true })).toEqual(first);
    expect(store.runs.list().length).toBe(1);
  });

  test('it prefers the newest run, though that has finished', async () => {
    await run(fakeCampaign(), stopAfter(50));
    await run();
    expect((await run(fakeCampaign(), { resume: true })).id).toBe(2);
    expect(store.runs.get(1).status).toBe('interrupted');
  });

  test('it leaves alone a run that is still going on', async () => {
    let second: Promise<unknown> | undefined;
    const first = await run(fakeCampaign(), {}, () => {
      second ??= run(fakeCampaign(), { resume: true }).catch(({ message }) => message);
      return second;
    });
    expect(await second).toBe('run 1 is still running, so it cannot be resumed; stop it first');
    expect(first.status).toBe('complete');
  });

  test('it picks the matching one of two unfinished runs', async () => {
    await run(fakeCampaign(), stopAfter(50));
    await run(fakeCampaign({ seed: 2 }), stopAfter(50));
    expect((await run(fakeCampaign(), { resume: true })).id).toBe(1);
  });

  test.each([
    [fakeCampaign({ seed: 2 }), 'seed was 1 and is now 2'],
    [fakeCampaign({ samples: 300 }), 'samples was 200 and is now 300'],
    [fakeCampaign({ prune: false }), 'prune was true and is now false'],
    [fakeCampaign({}, ['a']), 'targets was a,b and is now a'],
    [fakeCampaign({}, ['a', 'b'], { budget: 1 }), 'the image or settings of a (base) changed'],
  ])('change %# is refused with its reason', async (changed, reason) => {
    const first = await run(fakeCampaign(), stopAfter(50));
    const before = rows(first);
    await expect(run(changed, { resume: true })).rejects.toThrow(`cannot resume run 1: ${reason}`);
    expect(rows(first)).toEqual(before);
  });
});
