/** Named registers, and regions of memory. */
import { expect, test } from 'vitest';
import { endings, flip, PASS_OR_WRONG, workshop } from '../external/guests.js';
import { FIXTURES } from './guests.js';

const shop = workshop(FIXTURES);
const CORTEX_M = '-e reset -Ttext=0 -Tbss=0x20000000';
const [SAME, WRONG] = ['undetected no-effect', 'propagated wrong'];

const inMemory = (instruction: number, location: string, bit: number) => ({
  ...flip(instruction, location, bit),
  model: 'memory-bit',
});

test('the program counter, the flags and halves of floating-point registers can take a fault', async () => {
  await shop.cross('arm-none-eabi-', 'float', '-mcpu=cortex-m4 -mfpu=fpv4-sp-d16', CORTEX_M);
  const registers = ['s1', 'S0', 'pc', 'flags', 'fpscr', 'r0'];
  const prepared = await shop.prepared({
    machine: 'mps2-an386',
    kernel: 'float.elf',
    start: 'begin',
    verdicts: PASS_OR_WRONG,
    registers,
  });
  expect(prepared.space.registers.map(({ name }) => name)).toEqual(['r0', 's1', 's0', 'pc', 'xpsr', 'fpscr']);
  expect(prepared.space.registers[3].mask).toBe(0xfffffffen);
  const faults = [
    [flip(0, 's1', 22), WRONG],
    [flip(0, 's0', 22), SAME],
    [flip(1, 's1', 22), SAME],
    [flip(2, 'fpscr', 30), WRONG],
    [flip(2, 'xpsr', 30), SAME],
    [flip(3, 'xpsr', 30), WRONG],
  ];
  expect(
    await endings(
      prepared,
      faults.map(([fault]) => fault),
    ),
  ).toEqual(faults.map(([, ending]) => ending));
  for (const [fault, ending] of faults) {
    if (ending === WRONG) expect(prepared.classOf(fault.instruction, fault.flips[0]).dead).toBe(false);
  }
});

test('st0 is the top of the x87 stack, wherever that is', async () => {
  await shop.i386('x87.elf', 'x87.S');
  const prepared = await shop.prepared({
    kernel: 'x87.elf',
    start: 'begin',
    verdicts: PASS_OR_WRONG,
    registers: ['float'],
  });
  const faults = ['st0', 'st1', 'st6', 'xmm0'].map((name) => flip(0, name, 62));
  expect(await endings(prepared, faults)).toEqual([WRONG, SAME, SAME, SAME]);
});

test('stacks are as deep as the run used them, flash can take a fault, and each byte has a name', async () => {
  await shop.cross('arm-none-eabi-', 'tasks', '-mcpu=cortex-m3', CORTEX_M);
  const target = { machine: 'lm3s6965evb', kernel: 'tasks.elf', start: 'begin', verdicts: PASS_OR_WRONG };
  const prepared = await shop.prepared({
    ...target,
    regions: ['stack', 'limit', '0x2000_2000 - 0x2000_2003'],
  });
  const [limit, ...others] = prepared.space.memory;
  expect(others).toEqual([
    // Two pushed registers, the exception's frame of eight, and four that the handler saved.
    { start: 0x20000300n - 56n, bytes: 56 },
    { start: 0x20001000n - 0x208n, bytes: 0x208 },
    { start: 0x20002000n, bytes: 4 },
  ]);
  const guide = await prepared.memoryGuide();
  expect(prepared.space.memory.map(({ start }) => guide.nameOf(start))).toEqual([
    'limit',
    'stack in heap',
    'stack',
    '0x20002000-0x20002003',
  ]);
  expect(guide.notes[0]).toMatch(
    /injected into 576 bytes of stack in use, 4 bytes of code.* leave out 968 bytes of writable data/,
  );

  const inFlash = inMemory(0, `0x${limit.start.toString(16)}`, 1);
  const faults = [
    inFlash,
    inMemory(0, '0x20000ff8', 1),
    inMemory(0, '0x20000ffc', 1),
    { ...inFlash, model: 'stuck-at', parameter: 1 },
    { ...inFlash, model: 'stuck-at', parameter: 0 },
  ];
  for (const engine of prepared.engines)
    expect(await endings(prepared, faults, engine), engine).toEqual([WRONG, SAME, WRONG, WRONG, SAME]);

  const byDefault = await (await shop.prepared(target)).memoryGuide();
  expect([0x200002f0n, 0x20000000n].map(byDefault.nameOf)).toEqual(['stack in heap', 'heap']);
  expect(byDefault.notes[0]).toContain('leave out 520 bytes of stack in use');
  await expect(shop.prepared({ ...target, regions: '0x4000c000-0x4000c003' })).rejects.toThrow(
    'no byte of 0x4000c000-0x4000c003',
  );
});

test('a changed instruction is restored even if it traps to a mode that does not map it', async () => {
  await shop.cross(
    'riscv64-unknown-elf-',
    'paged',
    '-march=rv32ima_zicsr',
    '-m elf32lriscv --no-relax -n -Ttext=0x80000000',
  );
  const prepared = await shop.prepared({
    kernel: 'paged.elf',
    memory: 4,
    symbols: { file: 'paged.elf', offset: '0x40000000' },
    start: '0xc0000100',
    verdicts: [{ address: '0xc000010c', outcome: 'ok' }],
  });
  // The first makes the instruction illegal, and the second changes the number that it loads.
  const faults = [6, 21].map((bit) => ({ ...flip(0, 'instruction', bit), model: 'instruction-bit' }));
  expect(await endings(prepared, faults)).toEqual([SAME, 'hang budget']);
});
