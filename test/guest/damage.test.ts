import { expect, test } from 'vitest';
import { sweep } from '../../src/inject/sweep.js';
import type { Fault, PreparedTarget } from '../../src/inject/types.js';
import { hex } from '../../src/support/hex.js';
import { bytesAt, readElf } from '../../src/symbols/elf.js';
import { flipIn, preparedOf } from '../inject/bundled/subjects.js';
import { boot, fixture } from './boot.js';

const verdictsOf = async (prepared: PreparedTarget, faults: Fault[]) =>
  (await sweep(prepared, faults)).map(({ verdict }) => verdict);

const instructionsOf = ({ space }: PreparedTarget) =>
  Array.from({ length: space.instructions }, (_, at) => at);

test.each(['superglue', 'hardened'])('in %s a reboot restores damaged code', async (variant) => {
  const prepared = await preparedOf('lock', variant);
  const elf = Object.values(prepared.recipe.files)
    .map(({ path }) => readElf(path))
    .find(({ symbols }) => symbols.some(({ name }) => name === 'lock_take_impl'));
  const { address } = elf.symbols.find(({ name }) => name === 'lock_take_impl');
  // The function begins with `hlt` from now on, which a component may not run.
  const change = bytesAt(elf, address, 1)[0] ^ 0xf4;
  const flips = [0, 1, 2, 3, 4, 5, 6, 7]
    .filter((bit) => (change >> bit) & 1)
    .map((bit) => ({ location: hex(address), bit }));
  expect(await verdictsOf(prepared, [{ model: 'burst', instruction: 0, flips }])).toMatchObject([
    { outcome: 'recovered', cause: 'general-protection' },
  ]);
});

test('a reboot that a second fault cuts short is begun again', async () => {
  const prepared = await preparedOf('lock');
  const wild = { location: 'esp', bit: 30 };
  const { steps } = await prepared.explain({ model: 'single-bit', instruction: 0, flips: [wild] });
  const wiping = steps.find(({ text }) => text.includes('has wiped')).after - 1000;
  const parameter = instructionsOf(prepared).findLast(
    (at) => prepared.stepOf(at) - prepared.stepOf(0) < wiping,
  );
  const twice = await prepared.explain({ model: 'double', instruction: 0, flips: [wild, wild], parameter });
  expect(twice.steps.filter(({ text }) => text.startsWith('page-fault in lock'))).toHaveLength(2);
  expect(twice.verdict.outcome).toBe('recovered');
});

test('under hardened, a stuck bit that the service never reads does not stop its reboot', async () => {
  const prepared = await preparedOf('lock', 'hardened');
  const { flips } = flipIn(prepared, 'locks', 0, 1000);
  const [verdict] = await verdictsOf(prepared, [{ model: 'stuck-at', instruction: 0, flips, parameter: 1 }]);
  expect(verdict.outcome).toBe('undetected');
});

test('fs notices damage to the data that it caches, and reads the file back', async () => {
  const prepared = await preparedOf('fs');
  // The first block holds "before", after its owner and its four check words.
  const { symbols } = Object.values(prepared.recipe.files)
    .map(({ path }) => readElf(path))
    .find((elf) => elf.symbols.some(({ name }) => name === 'open_files'));
  const { address } = symbols.find(({ name }) => name === 'blocks');
  const faults = [0n, 4n, 20n, 25n].map(
    (offset): Fault => ({
      model: 'memory-bit',
      instruction: 0,
      flips: [{ location: hex(address + offset), bit: 1 }],
    }),
  );
  for (const verdict of await verdictsOf(prepared, faults))
    expect(verdict).toMatchObject({ outcome: 'recovered', cause: 'invalid-opcode' });
});

test('a timer whose alarm is set too late is rebooted in time', async () => {
  const prepared = await preparedOf('timer');
  // The system call itself, after which the kernel runs.
  const instruction = instructionsOf(prepared).find(
    (at) => prepared.site(at).function === 'set_alarm' && prepared.stepOf(at + 1) > prepared.stepOf(at) + 1,
  );
  const fault: Fault = { model: 'single-bit', instruction, flips: [{ location: 'eax', bit: 10 }] };
  expect(await verdictsOf(prepared, [fault])).toMatchObject([{ outcome: 'recovered', cause: 'bad-reply' }]);
});

test('a bad pointer given to a checked stub is a crash of the caller, and not an endless repeat', async () => {
  expect(await boot(fixture('careless'), 'hardened')).toMatch(/^crashed: fault 14 in component 5/);
});
