/** Services whose IDL files name their times and their pool. */
import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/support/paths.js';
import { VERIFY_DEFAULTS, verifyService } from '../../src/verify/verify.js';
import { superglue, verdicts } from '../campaign/command.js';
import { scratchPaths } from '../store/synthetic.js';

const FULL = Boolean(process.env.SUPERGLUE_TEST_FULL);
const fixture = (name) => packagePath('test', 'verify', 'fixtures', name);
const MENDED = ['token-bucket/timed.yaml', 'pool-of-48/eager.yaml'];
const path = scratchPaths();

test.each([
  ['services.yaml', 'session'],
  ...(FULL ? MENDED.map((composition) => [composition, undefined]) : []),
])('verify passes %s', async (composition, target) => {
  const sequences = FULL ? VERIFY_DEFAULTS.sequences : 8;
  const result = await verifyService(fixture(composition), { ...VERIFY_DEFAULTS, target, sequences });
  expect(result.finding).toBeNull();
});

test('the token bucket and the pool of 48 recover from a crash at every instruction', async () => {
  const campaign = {
    name: 'mended',
    samples: 'all',
    targets: MENDED.map(fixture),
    variants: FULL ? ['superglue', 'hardened'] : ['superglue'],
    models: ['fail-stop'],
  };
  const [file, db] = [path('mended.yaml'), path('mended.db')];
  writeFileSync(file, JSON.stringify(campaign));
  const { stderr, exitCode } = await superglue(['run', file, '--db', db, '--jobs', '1']);
  expect(exitCode, stderr).toBe(0);
  expect(new Set((await verdicts(db)).map((row) => JSON.parse(row).verdict.outcome))).toEqual(
    new Set(['recovered']),
  );
});
