/** Ordinary services of many shapes, in the real guest. Each folder's IDL says what its shape is. */
import { expect, test } from 'vitest';
import { bundledSpec } from '../../src/inject/bundled/target/spec.js';
import { prepareTarget } from '../../src/inject/prepare.js';
import { atEveryInstruction, sweep } from '../../src/inject/sweep.js';
import { boot } from '../guest/boot.js';
import { fixture } from './compile.js';

const image = (name) => fixture(`services/${name}.yaml`);

test.each([
  ['dir/dir', 'names that other calls can see'],
  ['move/remove', 'a parent that changes'],
  ['seal/seal', 'a setter that a later state refuses'],
  ['account/account', 'setters that need different states'],
  ['rwlock/rwlock', 'a count that particular threads hold'],
  ['strkey/strkey', 'names that are strings'],
  ['paths/paths', 'a shared tree of strings, with several callers'],
  ['pipe/pipe', 'resource data that belongs to a descriptor'],
  ['replay/replay', 'a replay has the original input and thread, and a bool fails as false'],
  ['log/log', 'a service that is itself a client'],
  ['tenant/tenant', 'a service that is a client of shared tables'],
])('%s recovers from a crash at every instruction: %s', async (name) => {
  const subject = await prepareTarget(await bundledSpec(image(name), 'superglue'));
  const results = await sweep(subject, atEveryInstruction(subject, 'fail-stop'));
  expect(results).toHaveLength(subject.space.instructions);
  expect(results.filter(({ verdict }) => verdict.outcome !== 'recovered').slice(0, 3)).toEqual([]);
});

test.each([
  ['log/soak', 'a service leaks nothing of its servers over 1,000 reboots'],
  ['dir/two-clients', "eager recovery rebuilds every client's descriptors"],
  ['move/cycle', 'a move below itself is taken back'],
  ['liar/liar', 'a refusal or a wait that the IDL rules out has the server rebooted'],
])('%s: %s', async (name) => {
  expect(await boot(image(name), 'superglue')).toBe('passed');
});
