/** A fault goes to the frame that holds its page at that moment. */
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { EXTERNAL_ENGINES } from '../../../src/inject/external/engine/engines.js';
import { loadGolden } from '../../../src/inject/external/golden/golden.js';
import { loadProgram } from '../../../src/inject/external/target/program.js';
import type { PreparedTarget } from '../../../src/inject/types.js';
import { endings } from '../external/guests.js';
import { ENDINGS, HARMLESS, memoryFlip, proofShop, WRONG } from './guests.js';

const shop = proofShop();
const regions = ['0x40000000-0x40000000'];
const flipAt = (instruction) => memoryFlip(instruction, 0x40000000);

let copied: PreparedTarget;
let everyMoment: ReturnType<typeof flipAt>[];
beforeAll(async () => {
  const verdicts = [
    { exit: 0, outcome: 'ok' },
    { exit: 'nonzero', outcome: 'propagated' },
  ];
  const flags = '-DMOVE=1 -ffreestanding -Wl,-Ttext=0x80000000,-Tbss=0x80010000';
  copied = await shop.riscv('stale-frame.c', { start: 'work', regions, verdicts }, flags);
  everyMoment = Array.from({ length: copied.space.instructions }, (_, at) => flipAt(at));
});

test('a page that is copied loses only the faults between its copy and the change to the page table', async () => {
  const golden = await loadGolden(loadProgram(copied.recipe));
  const opcodes = [...golden.codeIndex].map((index) => Buffer.from(golden.code[index].bytes, 'hex'));
  const isByteLoad = (bytes) => (bytes.readUInt16LE() & 0x707f) === 0x4003;
  const isWordStore = (bytes) =>
    (bytes.readUInt16LE() & 0x707f) === 0x3023 || (bytes.readUInt16LE() & 0xe003) === 0xe000;
  const [copy, check] = [opcodes.findIndex(isByteLoad), opcodes.findLastIndex(isByteLoad)];
  const remap = opcodes.findLastIndex(isWordStore);
  expect(0 < copy && copy < remap && remap < check).toBe(true);
  expect(await endings(copied, everyMoment)).toEqual(
    everyMoment.map((_, at) =>
      at <= copy || (at > remap && at <= check) ? 'propagated exit-status' : HARMLESS,
    ),
  );
  await copied.preparePruning?.('memory-bit');
  expect(copied.classOf(check, flipAt(check).flips[0]).dead).toBe(false);
});

test('a fault that went to a frame which the page has left is an error', async () => {
  const golden = await loadGolden(loadProgram(copied.recipe));
  const engine = new EXTERNAL_ENGINES.warm({
    ...golden,
    memory: golden.memory.map(({ moves, ...page }) => page),
  });
  onTestFinished(() => engine.close());
  await expect(engine.run(everyMoment.at(-1))).rejects.toThrow(
    /was not made: it went to \w+, but the byte is at/,
  );
});

test("a move under another page table counts once the target's is back, and that table's own frames never do", async () => {
  const prepared = await shop.riscv('moved-elsewhere.s', { start: 'work_begin', regions, verdicts: ENDINGS });
  expect(await endings(prepared, [0, 9, 10].map(flipAt))).toEqual([HARMLESS, WRONG, WRONG]);
});
