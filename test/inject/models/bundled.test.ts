/** The newer models, named registers and regions, on the bundled guest. */
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { bundledSpec } from '../../../src/inject/bundled/target/spec.js';
import { openTarget } from '../../../src/inject/bundled/target/target.js';
import { prepareTarget } from '../../../src/inject/prepare.js';
import { sweep } from '../../../src/inject/sweep.js';
import type { Fault, PreparedTarget } from '../../../src/inject/types.js';
import { lyingStub } from '../proofs/guests.js';
import { drawn } from './guests.js';

let prepared: PreparedTarget;
beforeAll(async () => {
  const choices = { registers: ['general', 'pc', 'flags'], regions: ['stack', 'data', 'flash'] };
  prepared = await prepareTarget(await bundledSpec('lock', 'superglue', choices));
}, 300_000);

const verdicts = async (faults: Fault[], engine?) =>
  (await sweep(prepared, faults, engine)).map(({ verdict }) => verdict);

test('warm and snapshot give the same verdicts, whatever ran before', async () => {
  const faults = (['skip', 'instruction-bit', 'burst', 'double', 'memory-bit', 'stuck-at'] as const).flatMap(
    (model) => drawn(prepared, model, 8, { skipCount: 2 }),
  );
  const warm = await verdicts(faults, 'warm');
  expect(await verdicts(faults.toReversed(), 'snapshot')).toEqual(warm.toReversed());
  expect(new Set(warm.map(({ outcome }) => outcome)).size).toBeGreaterThan(2);
});

test('a no-op that is only claimed to be written is seen not to run', async () => {
  const injector = await prepared.open('warm');
  onTestFinished(() => injector.close().finally(() => vi.restoreAllMocks()));
  const { kernel_writable } = openTarget(prepared.recipe).at;
  lyingStub((address) => address < kernel_writable);
  await expect(injector.run({ model: 'skip', instruction: 0, flips: [] })).rejects.toThrow(
    'the changed instruction did not run',
  );
});

test('a skip ends as moving the program counter past the instruction does', async () => {
  const skips = drawn(prepared, 'skip', 120);
  const jumps = skips.map(({ instruction }): Fault => {
    const pc = Number(prepared.site(instruction).pc);
    const mask = pc ^ (pc + prepared.lengthOf(instruction));
    const bits = Array.from({ length: 32 }, (_, bit) => bit).filter((bit) => (mask >>> bit) & 1);
    return { model: 'burst', instruction, flips: bits.map((bit) => ({ location: 'eip', bit })) };
  });
  const ends = async (faults: Fault[]) =>
    (await verdicts(faults)).map(({ outcome, cause }) => `${outcome} ${cause}`);
  expect(await ends(skips)).toEqual(await ends(jumps));
});

test('after a harmless first flip, the second has its own verdict, and latency counts from the first', async () => {
  const { instructions } = prepared.space;
  const first = Array.from({ length: 50 }, (_, instruction) => instruction)
    .flatMap((instruction) =>
      ['eax', 'ecx', 'edx'].map((location) => ({ instruction, flip: { location, bit: 0 } })),
    )
    .find(({ instruction, flip }) => prepared.classOf(instruction, flip).dead);
  const singles = drawn(prepared, 'single-bit', 60).filter(
    ({ instruction }) => instruction > instructions / 4,
  );
  const doubles = singles.map(
    ({ instruction, flips }): Fault => ({
      model: 'double',
      instruction: first.instruction,
      flips: [first.flip, ...flips],
      parameter: instruction,
    }),
  );
  const expected = (await verdicts(singles)).map((verdict, index) => {
    const gap = prepared.stepOf(singles[index].instruction) - prepared.stepOf(first.instruction);
    return verdict.detectionLatency === undefined
      ? verdict
      : { ...verdict, detectionLatency: verdict.detectionLatency + gap };
  });
  expect(await verdicts(doubles)).toEqual(expected);
  expect(expected.some(({ outcome }) => outcome === 'recovered')).toBe(true);
});

test('functions and exclude keep the chosen instructions, each with the verdict that it had', async () => {
  const narrow = (choices) => bundledSpec('lock', 'superglue', choices).then(prepareTarget);
  const [only, rest] = [
    await narrow({ functions: ['lock_t*'] }),
    await narrow({ exclude: ['lock_take_impl'] }),
  ];
  expect(only.space.instructions + rest.space.instructions).toBe(prepared.space.instructions);
  const faults = drawn(only, 'single-bit', 40);
  const steps = Array.from({ length: prepared.space.instructions }, (_, at) => prepared.stepOf(at));
  const same = faults.map((fault) => ({
    ...fault,
    instruction: steps.indexOf(only.stepOf(fault.instruction)),
  }));
  expect((await sweep(only, faults)).map(({ verdict }) => verdict)).toEqual(await verdicts(same));
  await expect(narrow({ exclude: ['lock_take_imp'] })).rejects.toThrow('did you mean "lock_take_impl"');
});

test('no flip of a named register, a stack or code is deduced to be harmless unless it is', async () => {
  const dead = (['burst', 'memory-bit'] as const)
    .flatMap((model) => drawn(prepared, model, 250))
    .filter(({ instruction, flips }) => flips.every((flip) => prepared.classOf(instruction, flip).dead));
  expect(new Set((await verdicts(dead)).map(({ outcome }) => outcome))).toEqual(new Set(['undetected']));
});

test("each of a hardened service's two copies has a stack only as deep as it is used", async () => {
  const { space } = await prepareTarget(await bundledSpec('lock', 'hardened', { regions: ['stack'] }));
  expect(space.memory.length).toBe(4);
  for (const { bytes } of space.memory) expect(bytes).toBeLessThan(1024);
});

test('a stuck bit outlasts the calls and reboots that wipe out a flip', async () => {
  const guide = await prepared.memoryGuide();
  const stack = prepared.space.memory.find(({ start }) => guide.nameOf(start).startsWith('stack of thread'));
  // The highest byte of each word holds the top bit of a return address, if any is kept there.
  const flips = Array.from({ length: stack.bytes / 4 }, (_, word) => [
    { location: `0x${(stack.start + BigInt(4 * word + 3)).toString(16)}`, bit: 7 },
  ]);
  const failures = async (model: 'memory-bit' | 'stuck-at') =>
    (await verdicts(flips.map((each) => ({ model, instruction: 0, flips: each, parameter: 1 })))).filter(
      ({ outcome }) => outcome !== 'undetected' && outcome !== 'recovered',
    ).length;
  expect(await failures('stuck-at')).toBeGreaterThan(await failures('memory-bit'));
});
