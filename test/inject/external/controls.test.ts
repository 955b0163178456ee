import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCampaign } from '../../../src/campaign/run.js';
import { ExternalInjector } from '../../../src/inject/external/engine/injector.js';
import { loadGolden } from '../../../src/inject/external/golden/golden.js';
import { loadProgram } from '../../../src/inject/external/target/program.js';
import { withStore } from '../../../src/store/store.js';
import { fakeCampaign } from '../../campaign/fake-subject.js';
import { FIXTURES, GUESTS } from '../models/guests.js';
import { workshop } from './guests.js';

const shop = workshop(FIXTURES);

test("a user's image that stops ending as its golden run did ends the campaign", async () => {
  await GUESTS.thumb.build(shop);
  const prepared = await shop.prepared({ ...GUESTS.thumb.target, regions: undefined });
  const golden = await loadGolden(loadProgram(prepared.recipe));
  const injector = new ExternalInjector(golden, 'warm');
  let runs = 0;
  // From the tenth run on, even a run with no fault is out of budget.
  const failing = {
    engine: injector.engine,
    run(fault) {
      if (++runs === 10) golden.budget = golden.goldenSteps - 1;
      return injector.run(fault);
    },
    close: () => injector.close(),
  };
  const campaign = fakeCampaign({ models: ['all-registers'], prune: false }, ['guest']);
  const prepare = async () => ({ ...prepared, open: async () => failing });
  await expect(
    withStore(join(shop.folder, 'runs.db'), 'write', (store) =>
      runCampaign(store, campaign, { jobs: 1, prepare }),
    ),
  ).rejects.toThrow(/a control failed on guest .* hang \(budget\)\.\n.* in doubt \(\d+ of all-registers\)/);
});
