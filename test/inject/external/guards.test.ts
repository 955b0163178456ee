/** The checks on verdicts that could be an engine's own doing, with fake engines, and on which file is mapped. */

import { beforeEach, expect, test, vi } from 'vitest';
import { ControlFailure } from '../../../src/inject/control.js';
import { ExternalInjector } from '../../../src/inject/external/engine/injector.js';
import { AddressSpaces } from '../../../src/inject/external/machine/address-spaces.js';

const fake = vi.hoisted(() => ({ verdicts: {}, exit: undefined }));
vi.mock('../../../src/inject/external/engine/engines.js', () => {
  const engine = (name) =>
    class {
      machine = { exit: fake.exit };
      run = async () => fake.verdicts[name]();
      close = async () => {};
    };
  return { EXTERNAL_ENGINES: { warm: engine('warm'), snapshot: engine('snapshot'), cold: engine('cold') } };
});

const CRASH = { outcome: 'segfault', cause: 'reset', detectionLatency: 4, detail: 'one' };
const FAULT = { model: 'single-bit', instruction: 0, flips: [] };
beforeEach(() => {
  fake.exit = undefined;
});

async function runMany(injector, count) {
  for (let done = 0; done < count; done++) await injector.run(FAULT);
}

test.each([
  ['outcome', { outcome: 'hang' }, 'cold', {}],
  ['cause', { cause: 'power-off' }, 'cold', {}],
  ['latency', { detectionLatency: 5 }, 'snapshot', { avoidBoot: true, snapshots: 'disk' }],
])(
  'warm is compared with a fresh QEMU, and another %s is a failed control',
  async (_, change, fresh, golden) => {
    fake.verdicts = { warm: () => CRASH, [fresh]: () => ({ ...CRASH, ...change }) };
    const failure = runMany(new ExternalInjector(golden, 'warm'), 1000);
    await expect(failure).rejects.toThrow(ControlFailure);
    await expect(failure).rejects.toThrow(`under warm and under ${fresh}`);
  },
);

test('the comparison is made again and again, and the detail is no part of it', async () => {
  const cold = vi.fn(() => ({ ...CRASH, detail: 'another' }));
  fake.verdicts = { warm: () => CRASH, cold };
  await runMany(new ExternalInjector({}, 'warm'), 11_000);
  expect(cold).toHaveBeenCalledTimes(3);
});

test("the guest is blamed for QEMU's death only if it does the same again", async () => {
  fake.exit = { signal: 'SIGSEGV' };
  fake.verdicts = { cold: () => CRASH };
  expect(await new ExternalInjector({}, 'cold').run(FAULT)).toEqual(CRASH);
  const answers = [CRASH, { outcome: 'undetected', cause: 'no-effect' }];
  fake.verdicts = { cold: () => answers.shift() };
  await expect(new ExternalInjector({}, 'cold').run(FAULT)).rejects.toThrow('one fault gave segfault');
});

test.each([
  ['constants', 0x2000n, false, true],
  ['code', 0x1000n, false, false],
  ['constants', 0x2000n, true, false],
])(
  'a page table whose %s at %i change, with a rival file: %s, still holds the file: %s',
  async (_, changed, component, holds) => {
    const section = (name, address) => ({
      name,
      address,
      size: 8,
      executable: name === '.text',
      content: Buffer.alloc(8),
    });
    const file = {
      code: { start: 0x1000n, bytes: 8 },
      sections: [section('.text', 0x1000n), section('.rodata', 0x2000n)],
    };
    const gdb = {
      description: { registers: [{ name: 'cr3' }] },
      readRegister: async () => 0x1000n,
      readMemory: async (address) => Buffer.alloc(8, Number(address === changed)),
    };
    const program = { files: [file], settings: { arch: 'i386', component } };
    const spaces = new AddressSpaces(program, { ambiguous: [0], holds: { '4096 0': true } }, true);
    expect(await spaces.holds(gdb, file)).toBe(holds);
  },
);
