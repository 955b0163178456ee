import { describe, expect, test } from 'vitest';
import { bundledSpec } from '../../src/inject/bundled/target/spec.js';
import { prepareTarget } from '../../src/inject/prepare.js';
import { atEveryInstruction, sweep } from '../../src/inject/sweep.js';
import { SERVICES } from './boot.js';

/** The full sweep crashes each service at every instruction. */
const CRASHES = process.env.SUPERGLUE_TEST_FULL ? undefined : 400;

async function expectRecovery(image, variant, limit) {
  const prepared = await prepareTarget(await bundledSpec(image, variant));
  const results = await sweep(prepared, atEveryInstruction(prepared, 'fail-stop', limit));
  expect(results).toHaveLength(limit ?? prepared.space.instructions);
  expect(results.filter(({ verdict }) => verdict.outcome !== 'recovered').slice(0, 5)).toEqual([]);
}

describe.each(['superglue', 'c3'])('%s', (variant) => {
  test.each(SERVICES)('%s recovers from a crash at any instruction', (service) =>
    expectRecovery(service, variant, CRASHES),
  );

  // campaigns/hard.yaml is the full version.
  test.each([...SERVICES.map((service) => `${service}-recovering`), 'sched-nested'])(
    '%s recovers from crashes all along its run',
    (image) => expectRecovery(image, variant, 60),
  );
});
