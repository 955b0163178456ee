/** A fault that the GDB stub claims to have made, and has not, is an error and never a verdict. */
import { afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { EXTERNAL_ENGINES } from '../../../src/inject/external/engine/engines.js';
import { loadGolden } from '../../../src/inject/external/golden/golden.js';
import { loadProgram } from '../../../src/inject/external/target/program.js';
import type { PreparedTarget } from '../../../src/inject/types.js';
import { Gdb, StubError } from '../../../src/qemu/gdb/client.js';
import { StuckBit } from '../../../src/qemu/plugin/stuck-bit.js';
import { endings, flip } from '../external/guests.js';
import { HARMLESS, lyingStub, memoryFlip, proofShop, skip, WINDOW, WRONG } from './guests.js';

const shop = proofShop();
let prepared: PreparedTarget;
beforeAll(async () => {
  prepared = await shop.cortexM('mpu-stack-guard.s', { ...WINDOW, regions: ['limit'] });
});
afterEach(() => vi.restoreAllMocks());

const instructionBit = {
  model: 'instruction-bit',
  instruction: 4,
  flips: [{ location: 'instruction', bit: 3 }],
};
const FAULTS = [
  ['a register', flip(2, 'r2', 0), /in r2 was not made: the processor does not see/],
  ['the program counter', flip(2, 'pc', 2), /in pc was not made/],
  ['a byte', memoryFlip(0, 0x20000020), /in 0x20000020 was not made: the processor does not see/],
  ['a skip', skip(4), /was not made: the changed instruction did not run/],
  ['a bit of an instruction', instructionBit, /was not made: the changed instruction did not run/],
] as const;

describe.each(['warm', 'snapshot', 'cold'])('under %s', (engine) => {
  test.each(engine === 'warm' ? FAULTS : [FAULTS[0], FAULTS[3]])('%s', async (_, fault, message) => {
    lyingStub();
    await expect(endings(prepared, [fault], engine)).rejects.toThrow(message);
  });
});

test('a write that the stub itself does not read back', async () => {
  vi.spyOn(Gdb.prototype, 'writeMemory').mockResolvedValue();
  for (const fault of [skip(4), memoryFlip(0, 0x20000020)])
    await expect(endings(prepared, [fault])).rejects.toThrow('did not read back as written');
});

test('code that cannot be read is not run as it is', async () => {
  const injector = await prepared.open('warm');
  onTestFinished(() => injector.close());
  await injector.run(skip(4));
  vi.spyOn(Gdb.prototype, 'readMemory').mockRejectedValue(new StubError('E14'));
  await expect(injector.run(skip(4))).rejects.toThrow('was not made: it cannot be read');
});

test('a stuck bit that no QEMU took up', async () => {
  const stuckBit = await StuckBit.open('qemu-system-arm');
  onTestFinished(() => stuckBit.close());
  stuckBit.hold(0x20000020n, 0, 1);
  expect(() => stuckBit.release()).toThrow('the bit at 0x20000020 was never held');
});

test('an engine that has met one goes on as before', async () => {
  const engine = new EXTERNAL_ENGINES.warm(await loadGolden(loadProgram(prepared.recipe)));
  const ending = (fault) => engine.run(fault).then(({ outcome, cause }) => `${outcome} ${cause}`);
  try {
    lyingStub();
    await expect(ending(skip(4))).rejects.toThrow('was not made');
    vi.restoreAllMocks();
    expect([await ending(flip(2, 'r7', 0)), await ending(skip(4))]).toEqual([HARMLESS, WRONG]);
  } finally {
    await engine.close();
  }
});
