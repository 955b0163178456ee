/** Each trial uses one thing that runs depend on. It gives a sentence on what it did, or throws. */

import { rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { prepareTarget } from '../../inject/prepare.js';
import { qemuProgram } from '../../qemu/architectures.js';
import { Qemu } from '../../qemu/process.js';
import { withStore } from '../../store/store.js';
import { draftPath, inCache } from '../../support/draft.js';
import { cachePath } from '../../support/paths.js';
import { withTempFolder } from '../../support/temp-folder.js';
import { loadCampaign } from '../load.js';
import { runCampaign } from '../run.js';
import { resolveTarget } from '../targets.js';
import { expectOnEveryEngine } from './self-test.js';

export async function tryCache(): Promise<string> {
  const draft = draftPath();
  inCache(() => writeFileSync(draft, 'trial'));
  rmSync(draft);
  return cachePath();
}

export function tryDatabase(): Promise<string> {
  return withTempFolder('doctor', async (folder) => {
    await withStore(join(folder, 'trial.db'), 'write', (store) => store.runs.list());
    return `made a database in ${tmpdir()}`;
  });
}

async function withBareQemu(args: string[], work: (qemu: Qemu) => Promise<string>): Promise<string> {
  const qemu = await Qemu.start({
    binary: qemuProgram('i386'),
    args: ['-machine', 'pc', '-m', '8', ...args],
  });
  return work(qemu).finally(() => qemu.close());
}

export function tryInterrupt(): Promise<string> {
  return withBareQemu([], async ({ gdb, qmp }) => {
    const stop = gdb.continue();
    // Its answer shows that QEMU has had the time to start the guest.
    await Promise.race([stop, qmp.execute('query-status')]);
    gdb.interrupt();
    const { reason } = await stop;
    if (reason !== 'interrupted') throw new Error(`the guest stopped for another reason: ${reason}`);
    return 'stopped a running guest through the GDB stub';
  });
}

export function tryUserNetwork(): Promise<string> {
  return withBareQemu(['-netdev', 'user,id=trial,restrict=on'], async () => 'QEMU has it');
}

export async function tryBundledGuest(): Promise<string> {
  const prepared = await prepareTarget(await resolveTarget('lock', '.').recipe('superglue'));
  const engines = await expectOnEveryEngine(prepared, [
    { name: 'a crash', fault: { model: 'fail-stop', instruction: 0, flips: [] }, outcome: 'recovered' },
  ]);
  return `built lock, crashed it and saw it recover (${engines})`;
}

export function tryCampaign(): Promise<string> {
  const campaign = loadCampaign('smoke', {
    targets: ['lock'],
    variants: ['superglue'],
    models: ['single-bit'],
    samples: 20,
  });
  return withTempFolder('doctor', (folder) =>
    withStore(join(folder, 'trial.db'), 'write', async (store) => {
      const run = await runCampaign(store, campaign, { jobs: 1 });
      const stored = store.cells.ofRun(run.id).flatMap(({ id }) => [...store.experiments.ofCell(id)]);
      const failed = stored.find(({ verdict }) => verdict.outcome === 'error');
      if (failed) throw new Error(`an experiment failed: ${failed.verdict.detail}`);
      return `ran ${campaign.samples} faults, stored them and read them back`;
    }),
  );
}
