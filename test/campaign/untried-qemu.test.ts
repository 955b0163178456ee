/** The installed QEMU plays a version that has not been tried. */
import { afterEach, expect, test, vi } from 'vitest';
import { vetQemu } from '../../src/campaign/doctor/self-test.js';
import { runCampaign } from '../../src/campaign/run.js';
import { withStore } from '../../src/store/store.js';
import { lyingStub } from '../inject/proofs/guests.js';
import { scratchPaths } from '../store/synthetic.js';
import { fakeCampaign, fakeTarget } from './fake-subject.js';

vi.mock('../../src/qemu/versions.js', async (original) => ({
  ...(await original()),
  isTriedQemu: () => false,
}));
afterEach(() => vi.restoreAllMocks());

const path = scratchPaths();
const settings = { arch: 'riscv32' };

test('a run warns of it once, after the self-test', async () => {
  const notices: string[] = [];
  await withStore(path(), 'write', (store) =>
    runCampaign(store, fakeCampaign({ samples: 1 }), {
      jobs: 1,
      prepare: async (spec) => fakeTarget({ ...spec, settings }),
      onNotice: (text) => notices.push(text),
    }),
  );
  expect(notices.filter((text) => /not been tried with QEMU.*self-test passes/.test(text))).toHaveLength(1);
});

test("a user's image is refused if the self-test goes wrong there", async () => {
  lyingStub();
  await expect(vetQemu([{ kind: 'external', settings }])).rejects.toThrow(
    /self-test fails there.*was not made/,
  );
});
