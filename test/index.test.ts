import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import {
  analyse,
  emit,
  loadCampaign,
  loadReport,
  prepareSubject,
  runCampaign,
  sweep,
  UserError,
  withStore,
} from '../src/index.js';

test('the library compiles an interface', () => {
  const { model } = analyse(readFileSync('harness/interfaces/lock.idl', 'utf8'), 'lock.idl');
  expect(Object.keys(emit(model))).toEqual(
    expect.arrayContaining(['lock.h', 'lock_client.c', 'lock_server.c']),
  );
});

test('the library runs a campaign and answers queries on it', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'superglue-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const campaign = loadCampaign('smoke', { targets: ['lock'], models: ['fail-stop', 'none'], samples: 10 });
  const { rows } = await withStore(join(folder, 'lock.db'), 'write', async (store) =>
    loadReport(store, await runCampaign(store, campaign, { jobs: 1 })),
  );
  expect(rows).toMatchObject([
    { variant: 'superglue', model: 'fail-stop', recovered: 10 },
    { variant: 'superglue', model: 'none', undetected: 10 },
    { variant: 'base', model: 'fail-stop', injected: 10, recovered: 0 },
    { variant: 'base', model: 'none', undetected: 10 },
  ]);
});

test('the library injects one fault, and names a register that the guest lacks', async () => {
  const [target] = loadCampaign('smoke', { targets: ['lock'] }).targets;
  const prepared = await prepareSubject(await target.recipe('superglue'));
  const [{ verdict }] = await sweep(prepared, [{ model: 'fail-stop', instruction: 3 }]);
  expect(verdict.outcome).toBe('recovered');
  const misnamed = sweep(prepared, [
    { model: 'single-bit', instruction: 3, flips: [{ location: 'EAX', bit: 0 }] },
  ]);
  await expect(misnamed).rejects.toThrow(UserError);
  await expect(misnamed).rejects.toThrow('unknown register "EAX"; did you mean "eax"?');
});
