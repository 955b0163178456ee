import { expect, test } from 'vitest';
import { loadProgram } from '../../../src/inject/external/target/program.js';
import { checkVerdicts } from '../../../src/inject/external/target/verdict-checks.js';
import { prepareTarget } from '../../../src/inject/prepare.js';
import { sweep } from '../../../src/inject/sweep.js';
import { hex } from '../../../src/support/hex.js';
import { agreedEndings, firmwareShop, THREE_ENDINGS } from './firmware.js';
import { endings, flip } from './guests.js';

const shop = firmwareShop();
const cortexM = { machine: 'mps2-an385', start: 'act' };
const OK = 'undetected no-effect';

/** How to build acts.c, the register of act's argument, and the status of a run that passes. */
const BOARDS = {
  'Cortex-M': [shop.cortexM, cortexM, 'r0', 0],
  'Cortex-A': [shop.cortexA, { memory: 16 }, 'r0', 0],
  'RISC-V': [shop.riscv, { memory: 16 }, 'a0', 0],
  i386: [shop.i386, { 'qemu-args': '-device isa-debug-exit,iobase=0xf4' }, 'eax', 1],
} as const;

test.each(Object.keys(BOARDS))(
  'on %s, exits, memory, faults, stray accesses and hit counts are judged',
  async (board) => {
    const [build, target, register, status] = BOARDS[board];
    const prepared = await shop.prepared({
      ...target,
      kernel: await build('acts.c'),
      start: 'act',
      verdicts: [
        { exit: status, outcome: 'ok' },
        { memory: 'result', outcome: 'propagated' },
        { symbol: 'safe_state', outcome: 'safe-stop' },
        { event: 'exception', outcome: 'segfault' },
        { event: 'bad-access', outcome: 'segfault' },
        { symbol: 'retry', outcome: 'recovering' },
        { symbol: 'retry', hit: 3, outcome: 'hang', cause: 'gave-up' },
      ],
    });
    const expected = [
      ...[
        'propagated exit-status',
        'propagated wrong-result',
        'safe-stop safe_state',
        'segfault exception',
        OK,
      ],
      ...[
        'segfault bad-access',
        'segfault bad-access',
        OK,
        'segfault bad-access',
        'recovered retry',
        'hang gave-up',
        OK,
      ],
    ];
    expect(
      await agreedEndings(
        prepared,
        expected.map((_, bit) => flip(0, register, bit)),
        2,
      ),
    ).toEqual(expected);
    expect(prepared.warnings.filter((text) => text.startsWith('verdicts'))).toEqual([]);
  },
);

test('AArch64 has semihosting and exceptions too', async () => {
  await shop.cross('aarch64-linux-gnu-', 'aarch64', '-g', '-Ttext=0x40100000');
  const verdicts = [
    { exit: 0, outcome: 'ok' },
    { exit: 4, outcome: 'safe-stop' },
    { event: 'exception', outcome: 'segfault' },
  ];
  const prepared = await shop.prepared({ kernel: 'aarch64.elf', memory: 16, start: 'act', verdicts });
  expect(
    (
      await sweep(
        prepared,
        [0, 2, 8, 9].map((bit) => flip(0, 'x2', bit)),
      )
    ).map(({ verdict }) => verdict),
  ).toMatchObject([
    { outcome: 'propagated', detail: 'exited with status 1\ndone' },
    { outcome: 'safe-stop' },
    { outcome: 'segfault', detail: 'took a fault (undefined instruction), at 0x40100008' },
    { outcome: 'segfault', cause: 'power-off' },
  ]);
});

test('an exit with another status is never ok, though only powering off is asked for', async () => {
  const verdicts = [{ event: 'power-off', outcome: 'ok' }];
  const prepared = await shop.prepared({
    kernel: await shop.riscv('acts.c'),
    memory: 16,
    start: 'act',
    verdicts,
  });
  expect((await prepared.explain(flip(0, 'a0', 0))).verdict).toMatchObject({
    outcome: 'propagated',
    detail: 'exited with status 3, and the golden run exited with 0',
  });
});

test('a register is compared, and what the golden run shows to be unjudged is warned of', async () => {
  const prepared = await shop.prepared({
    ...cortexM,
    kernel: await shop.cortexM('acts.c'),
    verdicts: [
      { symbol: 'report', outcome: 'ok' },
      { register: 'R0', outcome: 'propagated' },
      { output: 'differs', outcome: 'propagated' },
      { exit: 'nonzero', outcome: 'segfault', cause: 'failed' },
    ],
  });
  expect(
    await endings(
      prepared,
      [11, 0, 1].map((bit) => flip(0, 'r0', bit)),
    ),
  ).toEqual(['propagated wrong-R0', 'segfault failed', OK]);
  expect(prepared.warnings.join('\n')).toMatch(
    /verdicts\[2\]: the golden run prints nothing.*\n.*exits with status 0 after its ok verdict/,
  );
});

test('a run goes on through a reset, whether it asks for one or the watchdog does', async () => {
  const verdicts = [...THREE_ENDINGS, { event: 'reset', outcome: 'recovering' }];
  const prepared = await shop.prepared({ ...cortexM, kernel: await shop.cortexM('reboot.c'), verdicts });
  expect(
    await agreedEndings(
      prepared,
      [1, 0, 2, 0].map((bit) => flip(0, 'r0', bit)),
      2,
    ),
  ).toEqual([...['recovered reset', 'recovered reset', 'hang reset-loop', 'recovered reset']]);
});

test('a hit count lets the golden run reset, and a verdict that this disarms is warned of', async () => {
  const verdicts = [
    ...THREE_ENDINGS,
    { event: 'reset', hit: 2, outcome: 'segfault' },
    { event: 'bad-access', outcome: 'segfault' },
  ];
  const prepared = await shop.prepared({
    ...cortexM,
    kernel: await shop.cortexM('wdt.c'),
    start: 'main',
    verdicts,
  });
  expect(prepared.warnings).toContain(
    'verdicts[4]: the golden run resets, and no access is checked after a reset',
  );
  const last = { model: 'none', instruction: prepared.space.instructions - 1, flips: [] };
  expect(await agreedEndings(prepared, [last])).toEqual([OK]);
});

test('a guest that needs semihosting is told so', async () => {
  const target = { ...cortexM, kernel: await shop.cortexM('acts.c'), verdicts: THREE_ENDINGS };
  await expect(shop.prepared(target)).rejects.toThrow(
    /made a semihosting call at \w+: add semihosting: true/,
  );
});

test('no engine keeps a stale page-table entry of x86 past the fault', async () => {
  const verdicts = [
    { symbol: 'pass', outcome: 'ok' },
    { event: 'exception', outcome: 'segfault' },
  ];
  const prepared = await shop.prepared({
    kernel: await shop.i386('paging.S'),
    start: 'work',
    end: 'after',
    verdicts,
  });
  expect(
    await agreedEndings(
      prepared,
      [0, 2].map((bit) => flip(0, 'eax', bit)),
    ),
  ).toEqual(['segfault exception', OK]);
});

const accepted = { symbol: 'accepted', outcome: 'ok' };
const split = async (target) => ({
  kernel: await shop.riscv('split.c'),
  memory: 16,
  start: 'main',
  verdicts: [accepted],
  ...target,
});
const functionsOf = (prepared) =>
  Array.from({ length: prepared.space.instructions }, (_, index) => prepared.site(index).function);

test('a function that GCC split is covered whole, and a stored recipe keeps its old meaning', async () => {
  const all = functionsOf(await shop.prepared(await split({})));
  const recipe = shop.recipe(await split({ functions: 'tick' }));
  expect(loadProgram(recipe).functions.map(({ raw }) => raw)).toContain('tick.part.0');
  expect(functionsOf(await prepareTarget(recipe))).toEqual(all.filter((name) => name === 'tick'));
  const { withCopies: _, ...settings } = recipe.settings;
  expect(loadProgram({ ...recipe, settings }).functions.map(({ raw }) => raw)).toEqual(['tick']);
});

test('hit counts place the window, and patterns choose and exclude', async () => {
  const window = { start: { at: 'idle_a', hit: 2 }, end: { at: 'idle_a', hit: 4 } };
  const prepared = await shop.prepared(
    await split({ ...window, functions: ['idle_*', 't?ck'], exclude: ['*_b', 'tick'] }),
  );
  expect(functionsOf(prepared)).toEqual(Array(6).fill('idle_a'));
  await expect(
    shop.prepared(await split({ start: { at: 'idle_a', hit: 6 }, 'boot-budget': 1e5 })),
  ).rejects.toThrow('is reached 5 times, and not 6');
});

test.each([
  [{ symbol: 'rejected', outcome: 'propagated' }, 'rejected is at the same address'],
  [{ symbol: 'alarm', outcome: 'propagated' }, '"alarm" was inlined at all its call sites (in main)'],
  [{ symbol: 'total', outcome: 'propagated' }, 'total is a variable'],
  [{ address: '80000004', outcome: 'propagated' }, 'is outside all code. Write 0x80000004'],
  [{ address: '00101065', outcome: 'propagated' }, 'Write 0x00101065'],
  [{ address: '8000001a', outcome: 'propagated' }, 'did you mean "0x8000001a"?'],
  [{ symbol: 'idle_*', outcome: 'propagated' }, 'only functions and exclude take patterns'],
  [{ memory: '0x80001000', outcome: 'propagated' }, 'needs bytes'],
  [{ serial: 'NOT PASSED', outcome: 'propagated' }, 'holds the text "PASS"'],
  [{ exit: 0, outcome: 'recovering' }, 'only at the end of a run'],
])('%j is refused', async (rule, message) => {
  const target = await split({ verdicts: [accepted, { serial: 'PASS', outcome: 'ok' }, rule] });
  expect(() => shop.recipe(target)).toThrow(message);
});

test('a symbol that some calls bypass, and an address outside the code, are warned of', async () => {
  const verdicts = [
    accepted,
    { symbol: 'panic', outcome: 'segfault' },
    { address: hex(0x1000), outcome: 'segfault' },
  ];
  expect(checkVerdicts(loadProgram(shop.recipe(await split({ verdicts })))).warnings).toEqual([
    expect.stringContaining('verdicts[1]: panic was inlined in main'),
    expect.stringContaining('verdicts[2]: 0x1000 is outside all code'),
  ]);
});
