/** Ordinary firmware, as a new user brings it. Each of these was once refused, or given a wrong verdict in silence. */
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { agreedEndings, firmwareShop, THREE_ENDINGS, tally } from './firmware.js';
import { endings, flip } from './guests.js';

const shop = firmwareShop();
const base = { machine: 'mps2-an385', start: 'work', end: 'done', verdicts: THREE_ENDINGS };
const preparedOf = async (flags, target = {}) =>
  shop.prepared({ ...base, kernel: await shop.cortexM(flags), ...target });
const sitesOf = (prepared) =>
  Array.from({ length: prepared.space.instructions }, (_, index) => prepared.site(index));
const none = (instruction) => ({ model: 'none', instruction, flips: [] });

/** The same faults in `work`, which is the same code in each of these guests. */
const FAULTS = Array.from({ length: 8 }, (_, index) => flip(index, index % 2 ? 'r0' : 'r3', 2));
const outcomesOf = async (prepared) => (await endings(prepared, FAULTS)).map((each) => each.split(' ')[0]);
let reference: Promise<string[]>;
/** Their outcomes when symbols judge them. */
async function expected(): Promise<string[]> {
  reference ??= preparedOf('plain.c').then(outcomesOf);
  expect(Object.keys(tally(await reference)).sort()).toEqual(['propagated', 'undetected']);
  return reference;
}
const texts = (good, bad) => [
  { serial: good, outcome: 'ok' },
  { serial: bad, outcome: 'propagated' },
];

test.each([
  [
    'semihosting-exit-status',
    'semi.c',
    {
      'qemu-args': '-semihosting-config enable=on,target=native',
      verdicts: [{ event: 'power-off', outcome: 'ok' }],
    },
  ],
  ['semihosting-text', 'semi.c', { 'qemu-args': '-semihosting', verdicts: texts('sum good', 'sum bad') }],
  [
    'second-uart',
    '-DUART=0x40005000 uart.c',
    { 'qemu-args': '-serial null', verdicts: texts('good', 'bad') },
  ],
  [
    'the output of a second UART',
    '-DUART=0x40005000 uart.c',
    {
      verdicts: [
        { serial: '\n', outcome: 'ok' },
        { output: 'differs', outcome: 'propagated' },
      ],
    },
  ],
  ['coloured-serial', '-DUART=0x40004000 uart.c', { verdicts: texts('sum: good', 'sum: bad') }],
  ['watchdog-reboot', 'wdt.c', {}],
])('%s has the outcomes that symbols give', async (_, flags, target) => {
  expect(await outcomesOf(await preparedOf(flags, target))).toEqual(await expected());
});

test('an521: a board whose second core is off', async () => {
  const prepared = await shop.prepared({
    ...base,
    machine: 'mps2-an521',
    kernel: await shop.cortexM('plain.c', 'tz.ld'),
  });
  expect((await agreedEndings(prepared, FAULTS, 2)).map((each) => each.split(' ')[0])).toEqual(
    await expected(),
  );
});

test('intel-hex: as a kernel, however it was saved, and through the loader', async () => {
  const symbols = await shop.cortexM('plain.c');
  await shop.run(`arm-none-eabi-objcopy -O ihex ${symbols} guest.hex`);
  const text = readFileSync(join(shop.folder, 'guest.hex'), 'utf8');
  writeFileSync(join(shop.folder, 'wide.hex'), `\ufeff${text.replaceAll('\r\n', ' \r\n')}`, 'utf16le');
  for (const target of [
    { kernel: 'wide.hex', symbols },
    { 'qemu-args': '-device loader,file=guest.hex', symbols },
  ])
    expect(await outcomesOf(await shop.prepared({ ...base, ...target }))).toEqual(await expected());
  expect(
    shop.recipe({ ...base, 'qemu-args': `-device loader,file=${symbols}` }).settings.symbols,
  ).toMatchObject([{ name: symbols }]);

  writeFileSync(join(shop.folder, 'damaged.hex'), text.replace(/\n:10/, '\n:11'));
  expect(() => shop.recipe({ ...base, kernel: 'damaged.hex', symbols })).toThrow(
    'damaged.hex:2: this is not an Intel HEX record',
  );
  await shop.run(`arm-none-eabi-objcopy -O srec ${symbols} guest.srec`);
  expect(() => shop.recipe({ ...base, kernel: 'guest.srec', symbols })).toThrow('S-record');
});

test.each([
  ['vectors.c', 'test_print'],
  ['-DVECTOR="vector.txt" vectors.c', 'test_read'],
])('semihosting-handles: newlib keeps its files in every engine (%s)', async (flags, start) => {
  const verdicts = [
    { symbol: 'pass', outcome: 'ok' },
    { symbol: 'fail', outcome: 'propagated' },
  ];
  const prepared = await shop.prepared({
    machine: 'mps2-an385',
    kernel: await shop.newlib(flags),
    'qemu-args': '-semihosting',
    start,
    verdicts,
  });
  const last = prepared.space.instructions - 1;
  expect(tally(await agreedEndings(prepared, [0, last >> 1, last].map(none), 1))).toEqual({ undetected: 3 });
});

test('folded-verdicts: two verdicts at one address are refused', async () => {
  await shop.run(
    'arm-none-eabi-gcc -mcpu=cortex-m3 -mthumb -O2 -g -ffreestanding -ffunction-sections -c icf.c start.c',
  );
  const kernel = await shop.build('ld.lld --icf=all -T link.ld start.o icf.o');
  const verdicts = [
    { symbol: 'accepted', outcome: 'ok' },
    { symbol: 'rejected', outcome: 'propagated' },
  ];
  expect(() => shop.recipe({ ...base, kernel, verdicts })).toThrow(
    /verdicts\[1\] \(propagated\) can never happen: rejected is at the same address/,
  );
});

test('inlined-function and renamed-function: a name covers every copy', async () => {
  const all = sitesOf(await preparedOf('-O3 clone.c', { start: 'main' }));
  const chosen = sitesOf(await preparedOf('-O3 clone.c', { start: 'main', functions: ['mix', 'scaled'] }));
  expect(chosen).toEqual(all.filter((site) => ['mix', 'scaled'].includes(site.function)));
  expect(chosen.filter((site) => site.function === 'mix')).toHaveLength(12);
  expect(chosen.length).toBeGreaterThan(12);
});

test('discarded-code-lines: instructions have their own lines', async () => {
  const sites = sitesOf(await preparedOf('-ffunction-sections -Wl,--gc-sections unused.c gcmain.c'));
  expect(new Set(sites.map((site) => `${site.function} ${basename(site.file)}:${site.line}`))).toEqual(
    new Set(['work sum.h:2', 'main gcmain.c:3', 'kept unused.c:11']),
  );
});

test('cpp-names: the names in the source are accepted and shown', async () => {
  const prepared = await preparedOf('-fno-exceptions cpp.cpp', { start: 'app::Summer::total' });
  expect(prepared.site(0).function).toBe('app::Summer::total');
});

test('same-static-name: the refusal gives advice that works', async () => {
  const target = { ...base, kernel: await shop.cortexM('s1.c s2.c'), start: 'main' };
  expect(() => shop.recipe({ ...target, functions: 'helper' })).toThrow(
    'as in "s1.c:helper" or "s2.c:helper"',
  );
  const sites = sitesOf(await shop.prepared({ ...target, functions: 's2.c:helper' }));
  expect(new Set(sites.map((site) => `${basename(site.file)}:${site.function}`))).toEqual(
    new Set(['s2.c:helper']),
  );
});

test('alias-name: the strong symbol names the address', async () => {
  const replayTrace = await (await preparedOf('plain.c')).explain(flip(2, 'r2', 30));
  expect(replayTrace.steps.at(-1).text).toMatch(/reached crashed, at \w+ in crashed/);
});

test('stack-memory: a variable on the stack can take a fault', async () => {
  const prepared = await preparedOf('stack.c', { regions: 'stack' });
  const [{ start, bytes }] = prepared.space.memory;
  const faults = Array.from({ length: bytes / 4 }, (_, word) => ({
    ...flip(3, `0x${(start + BigInt(4 * word)).toString(16)}`, 0),
    model: 'memory-bit',
  }));
  expect(tally(await endings(prepared, faults))).toMatchObject({ propagated: 1 });
});

test('tlb-flush: every engine gives one verdict', async () => {
  const kernel = await shop.build(
    'riscv64-unknown-elf-gcc -g -nostdlib -Wl,-Ttext=0x80000000,-N,--no-warn-rwx-segments tlb.s',
  );
  const verdicts = [
    { symbol: 'pass', outcome: 'ok' },
    { symbol: 'trap', outcome: 'segfault' },
  ];
  const prepared = await shop.prepared({ kernel, memory: 16, start: 'work', end: 'after', verdicts });
  expect(
    await agreedEndings(
      prepared,
      [0, 5].map((bit) => flip(0, 'a0', bit)),
    ),
  ).toEqual(['segfault trap', 'undetected no-effect']);
});
