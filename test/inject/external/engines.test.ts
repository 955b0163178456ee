/** The engines give one verdict, and the warm engine's shortcuts are taken only where they are exact. */
import { copyFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { buildSpeedGuest } from '../../../src/bench/speed/guests.js';
import { loadCampaign } from '../../../src/campaign/load.js';
import { EXTERNAL_ENGINES } from '../../../src/inject/external/engine/engines.js';
import { loadGolden } from '../../../src/inject/external/golden/golden.js';
import { loadProgram } from '../../../src/inject/external/target/program.js';
import { prepareTarget } from '../../../src/inject/prepare.js';
import { atEveryInstruction, sweep } from '../../../src/inject/sweep.js';
import type { Fault, PreparedTarget, Verdict } from '../../../src/inject/types.js';
import { STOP } from '../../../src/qemu/plugin/plugin.js';
import { endings, flip, PASS_OR_WRONG, workshop } from './guests.js';

const shop = workshop('test/inject/external/fixtures/engines');
const BASE = { start: 'begin', verdicts: PASS_OR_WRONG };

async function riscv(name: string, more = {}): Promise<PreparedTarget> {
  await shop.cross(
    'riscv64-unknown-elf-',
    name,
    '-march=rv64g',
    '-N -Ttext=0x80000000 --no-warn-rwx-segments',
  );
  return shop.prepared({ ...BASE, kernel: `${name}.elf`, memory: 16, ...more });
}

async function cortexM(name: string, more = {}): Promise<PreparedTarget> {
  await shop.cross('arm-none-eabi-', name, '-mcpu=cortex-m3', '-Ttext=0');
  return shop.prepared({ ...BASE, kernel: `${name}.elf`, machine: 'mps2-an385', ...more });
}

async function i386(name: string, flags: string, more = {}): Promise<PreparedTarget> {
  await shop.i386(`${name}.elf`, flags);
  return shop.prepared({ ...BASE, kernel: `${name}.elf`, ...more });
}

/** Runs each fault under the warm engine, and tells how it did so. */
async function runWarm(prepared: PreparedTarget, faults: Fault[]) {
  const engine = new EXTERNAL_ENGINES.warm(await loadGolden(loadProgram(prepared.recipe)));
  onTestFinished(() => engine.close());
  const runs = [];
  for (const fault of faults) {
    const before = engine.machine;
    const skippedBefore = before?.plugin.get('stepsSkipped');
    const verdict = await engine.run(fault);
    const { machine } = engine;
    runs.push({
      verdict,
      ending: `${verdict.outcome} ${verdict.cause}`,
      rejoined: machine.stoppedFor(STOP.golden),
      newQemu: machine !== before,
      skipped: Number(machine.plugin.get('stepsSkipped') - (machine === before ? skippedBefore : 0n)),
    });
  }
  return runs;
}

async function verdicts(
  prepared: PreparedTarget,
  faults: Fault[],
  engine: 'warm' | 'snapshot' | 'cold',
): Promise<Verdict[]> {
  return (await sweep(prepared, faults, engine)).map(({ verdict }) => verdict);
}

const [WRONG, HARMLESS] = ['propagated wrong', 'undetected no-effect'];

describe('what a run leaves behind keeps it from ending early, and is gone by the next', () => {
  /** After each harmful bit comes a harmless flip, which must rejoin, and a control, which must not. */
  async function check(
    prepared: PreparedTarget,
    register: string,
    expected: string[],
    firstBit = 0,
  ): Promise<void> {
    const harmless = flip(0, register, 20);
    const control: Fault = { model: 'none', instruction: 0, flips: [] };
    const faults = expected.flatMap((_, bit) => [flip(0, register, firstBit + bit), control, harmless]);
    const runs = (await runWarm(prepared, [harmless, ...faults])).slice(1);
    expect(runs.map(({ ending, rejoined, newQemu }) => [ending, rejoined, newQemu])).toEqual(
      expected.flatMap((ending) => [
        [ending, false, false],
        [HARMLESS, false, false],
        [HARMLESS, true, false],
      ]),
    );
  }

  test('on RISC-V: flags, time, an alarm, flash, a device, RAM, code, DMA and a reset', async () => {
    await check(await riscv('leftovers-riscv'), 'a0', [...Array(8).fill(WRONG), 'segfault reset']);
  });

  test('on Cortex-M: timers, the interrupt controller, the MPU, devices and a lockup', async () => {
    await check(await cortexM('leftovers-cortex-m'), 'r0', [...Array(6).fill(WRONG), 'segfault qemu-abort']);
  });

  test("on RISC-V and AArch64: a page table's accessed bit", async () => {
    await check(await riscv('accessed-riscv'), 'a0', [WRONG], 30);
    await shop.cross('aarch64-linux-gnu-', 'accessed-aarch64', '-g', '-Ttext=0x40200000');
    const prepared = await shop.prepared({
      ...BASE,
      kernel: 'accessed-aarch64.elf',
      cpu: 'cortex-a76',
      memory: 16,
    });
    await check(prepared, 'x0', [WRONG], 31);
  });

  test('on AArch64: a memory tag', async () => {
    await shop.cross('aarch64-linux-gnu-', 'tags-aarch64', '-g', '-Ttext=0x40200000');
    const board = { machine: 'virt,mte=on', cpu: 'max', memory: 16 };
    await check(await shop.prepared({ ...BASE, kernel: 'tags-aarch64.elf', ...board }), 'x0', [WRONG]);
  });

  test('on x86: the memory map, a port, a breakpoint, sleep and a triple fault', async () => {
    const prepared = await i386('leftovers', '-DSTARTS_WITH=0 leftovers-x86.S');
    const runs = await runWarm(
      prepared,
      [0, 20, 1, 20, 2, 20, 3, 20, 4, 20].map((bit) => flip(0, 'ebx', bit)),
    );
    expect(runs.map(({ ending }) => ending)).toEqual(
      [WRONG, WRONG, WRONG, 'segfault power-off', 'segfault reset'].flatMap((ending) => [ending, HARMLESS]),
    );
    // Only the breakpoint cannot be undone.
    expect(runs.flatMap(({ newQemu }, index) => (newQemu ? [index] : []))).toEqual([0, 5]);
  });
});

test('a refusal that comes only after the fault was sent costs a new QEMU, and no verdict', async () => {
  const prepared = await i386('leftovers', '-DSTARTS_WITH=0 leftovers-x86.S');
  // From the third fault at one instruction on, the restore, the flip and the run are sent together.
  const faults = [20, 20, 20, 2, 0, 20].map((bit) => flip(1, 'ebx', bit));
  const runs = await runWarm(prepared, faults);
  expect(runs.map(({ verdict }) => verdict)).toEqual(await verdicts(prepared, faults, 'cold'));
  expect(runs.map(({ newQemu }) => newQemu)).toEqual([true, false, false, false, true, false]);
});

test('a guest that the warm engine cannot put back gets the next engine, and a notice', async () => {
  const prepared = await i386('breakpoint', '-DSTARTS_WITH=4 leftovers-x86.S');
  expect(prepared.engines).toEqual(['snapshot', 'cold']);
  expect(prepared.warnings).toContainEqual(
    expect.stringMatching(/warm engine cannot serve it.*the processor/),
  );
  expect(await endings(prepared, [flip(0, 'ebx', 1), flip(0, 'ebx', 20)])).toEqual([WRONG, HARMLESS]);
});

test('a loop is skipped only if it changes nothing and reads no clock, and only up to the next timer', async () => {
  const prepared = await riscv('loops', { budget: 2_000_000 });
  const faults = [0, 1, 2, 3].map((bit) => flip(0, 'a0', bit));
  const runs = await runWarm(prepared, faults);
  expect(runs.map(({ ending }) => ending)).toEqual(['hang budget', WRONG, WRONG, WRONG]);
  expect(runs.map(({ skipped }) => Math.round(skipped / 1e5))).toEqual([20, 9, 0, 0]);
  expect(runs.map(({ verdict }) => verdict)).toEqual(await verdicts(prepared, faults, 'snapshot'));
});

describe('empty memory is skipped as if it had run', () => {
  async function check(prepared: PreparedTarget, faults: Fault[]): Promise<void> {
    const runs = await runWarm(prepared, faults);
    expect(runs.map(({ verdict }) => verdict)).toEqual(await verdicts(prepared, faults, 'snapshot'));
    for (const { skipped } of runs) expect(skipped).toBeGreaterThan(500);
    expect(runs.filter(({ verdict }) => verdict.detectionLatency).length).toBeGreaterThanOrEqual(
      faults.length - 1,
    );
  }

  test('on x86', async () => {
    const marked = [...PASS_OR_WRONG, { address: '0x40010800', outcome: 'segfault' }];
    const prepared = await i386('zeros', 'zeros-x86.S', { verdicts: marked });
    await check(
      prepared,
      [0, 1, 2, 3, 7, 13].map((bit) => flip(0, 'ebx', bit)),
    );
  });

  test('on Cortex-M, between interrupts', async () => {
    await check(
      await cortexM('zeros-thumb', {
        budget: 50_000,
        verdicts: [...PASS_OR_WRONG, { address: '0x8006000', outcome: 'segfault' }],
      }),
      [10, 14, 15, 27].map((bit) => flip(0, 'r0', bit)),
    );
  });
});

test('a stop in code that QEMU does not cache keeps an IT block and the clock', async () => {
  const prepared = await cortexM('uncached');
  const [golden, faults] = [
    await loadGolden(loadProgram(prepared.recipe)),
    atEveryInstruction(prepared, 'none'),
  ];
  const engine = new EXTERNAL_ENGINES.snapshot(golden);
  onTestFinished(() => engine.close());
  const clocks = new Set<number>();
  for (const fault of faults) {
    expect((await engine.run(fault)).outcome).toBe('undetected');
    clocks.add(await engine.machine.qemu.instructionCount());
  }
  // Twelve instructions come before `start`.
  expect([faults.length, ...clocks]).toEqual([8, 12 + 8]);
});

test('x86 code that writes into the block that it is running in counts each instruction once', async () => {
  const prepared = await i386('rewrites', 'rewrites-x86.S');
  // The window is counted one instruction at a time, and a latency in whole blocks.
  const { instructions } = prepared.space;
  const fault = flip(0, 'ebx', 0);
  for (const engine of ['warm', 'snapshot', 'cold'] as const) {
    const latencies = (await verdicts(prepared, [fault, fault], engine)).map((each) => each.detectionLatency);
    expect([engine, ...latencies]).toEqual([engine, instructions, instructions]);
  }
});

test('a verdict is at its own address only, whichever copy of the code ran first', async () => {
  const prepared = await cortexM('mirror');
  const [mirrored, failing] = [flip(0, 'r0', 22), flip(0, 'r1', 0)];
  const both = { ...mirrored, model: 'all-registers', flips: [...mirrored.flips, ...failing.flips] };
  for (const engine of ['warm', 'snapshot', 'cold'])
    expect(await endings(prepared, [both, failing, mirrored, flip(0, 'r2', 0), both], engine)).toEqual([
      'hang budget',
      WRONG,
      'hang budget',
      HARMLESS,
      'hang budget',
    ]);
});

test('every run draws the same random numbers', async () => {
  const prepared = await i386('random', 'random.S', { cpu: 'max' });
  const fault = flip(0, 'ebx', 0);
  const [cold] = await verdicts(prepared, [fault], 'cold');
  expect(cold.cause).toBe('wrong');
  for (const engine of ['warm', 'snapshot'] as const)
    expect(await verdicts(prepared, [fault, fault], engine)).toEqual([cold, cold]);
});

test('every engine and replay empty the TLB at the fault', async () => {
  const ends = [PASS_OR_WRONG[0], { symbol: 'trap', outcome: 'segfault' }];
  copyFileSync('test/inject/external/fixtures/firmware/tlb.s', `${shop.folder}/tlb.s`);
  const prepared = await riscv('tlb', { start: 'work', end: 'after', verdicts: ends });
  // The entry loses its valid bit, gains a bit that is free for software, and points past the end of RAM.
  const faults = [0, 8, 30].map((bit) => flip(0, 'a0', bit));
  const expected = ['segfault trap', HARMLESS, 'segfault trap'];
  for (const engine of ['warm', 'snapshot', 'cold'])
    expect(await endings(prepared, faults, engine)).toEqual(expected);
  expect((await prepared.explain(faults[0])).verdict.cause).toBe('trap');
});

test.each(['preemptive', 'paged'] as const)(
  'the engines agree on the %s guest, in any order',
  async (guest) => {
    const [target] = loadCampaign(await buildSpeedGuest(guest), { targets: [guest] }).targets;
    const prepared = await prepareTarget(await target.recipe('base'));
    expect(prepared.engines).toEqual(['warm', 'snapshot', 'cold']);
    const { instructions, registers } = prepared.space;
    const used = registers.filter(({ name }) => /^(r[0-4]|a[0-5]|s1)$/.test(name));
    const faults = Array.from({ length: 30 }, (_, index) =>
      flip((index * 48_271) % instructions, used[index % used.length].name, (index * 7) % 12),
    );
    const warm = await verdicts(prepared, faults, 'warm');
    expect(new Set(warm.map(({ outcome }) => outcome)).size).toBeGreaterThanOrEqual(3);
    expect((await verdicts(prepared, faults.toReversed(), 'snapshot')).reverse()).toEqual(warm);
    const late = warm.findLastIndex(({ detectionLatency }) => detectionLatency > 10_000);
    expect(await verdicts(prepared, [faults[late]], 'cold')).toEqual([warm[late]]);
  },
);

test("the engines count alike through wild code that rewrites itself and fills QEMU's code buffer", async () => {
  const [target] = loadCampaign(await buildSpeedGuest('wild'), { targets: ['wild'] }).targets;
  const prepared = await prepareTarget(await target.recipe('base'));
  for (const [instruction, engine] of [
    [290, 'snapshot'],
    [678, 'cold'],
  ] as const) {
    const faults = [flip(instruction, 'esp', 0)];
    const [warm] = await verdicts(prepared, faults, 'warm');
    expect(warm.outcome).not.toBe('undetected');
    expect(await verdicts(prepared, faults, engine)).toEqual([warm]);
  }
});
