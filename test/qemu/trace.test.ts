import { expect, test } from 'vitest';
import { recordTrace, type Trace, TraceReader } from '../../src/qemu/plugin/trace.js';
import { useToy } from './toy.js';

const { at, startAtBegin } = useToy();
const pcs = (trace: Trace) => Array.from(trace.steps, (step) => trace.addresses[step]);

test('the trace lists what single steps execute, and what the instruction counter counts', async () => {
  const stepped: bigint[] = [];
  const { gdb } = await startAtBegin();
  for (let pc = at.begin; pc !== at.end; pc = await gdb.readRegister('eip')) {
    stepped.push(pc);
    await gdb.step();
  }

  const qemu = await startAtBegin();
  await qemu.gdb.addBreakpoint(at.end);
  const before = await qemu.instructionCount();
  const trace = await recordTrace(qemu, () => qemu.gdb.continue());
  expect(pcs(trace)).toEqual(stepped);
  expect(stepped).toContain(at.illegal);
  expect((await qemu.instructionCount()) - before).toBe(stepped.length);
});

test('a guest that never stops is interrupted past the limit', async () => {
  const qemu = await startAtBegin();
  await qemu.gdb.writeRegister('eip', at.spin);
  const trace = await recordTrace(qemu, () => qemu.gdb.continue(), 1000);
  expect(trace.steps.length).toBeGreaterThan(1000);
  expect(trace.addresses).toEqual([at.spin]);
});

test('64-bit addresses and retractions are read however the log is split', () => {
  const line = (pc: string) => `Trace 0: 0x7f00 [0000000000000000/${pc}/00000000/ff020201] f\n`;
  const log = Buffer.from(
    `${line('ffffffff80001002')}${line('0000000080001002')}Stopped execution of TB chain before 0x7f00 [80001002] f\n` +
      `${line('0000000080001002')}cpu_io_recompile: rewound execution of TB to 80001002\n${line('0000000080001002')}`,
  );
  for (let cut = 0; cut < log.length; cut++) {
    const reader = new TraceReader();
    reader.push(log.subarray(0, cut));
    reader.push(log.subarray(cut));
    expect(pcs(reader.finish())).toEqual([0xffffffff80001002n, 0x80001002n]);
  }
});
