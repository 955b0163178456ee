import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { sharedFiles } from '../../../src/inject/external/machine/address-spaces.js';
import { atEveryInstruction } from '../../../src/inject/sweep.js';
import { readElf } from '../../../src/symbols/elf.js';
import { superglue } from '../../campaign/command.js';
import { endings, flip, workshop } from './guests.js';

const shop = workshop();
const target = { preset: 'composite', cdrom: 'system.iso', memory: 32 };

beforeAll(async () => {
  for (const [name, count, expects] of [
    ['client', 10, 20],
    ['server', 20, 10],
  ]) {
    const flags = `-DCOUNT=${count} -DEXPECTS=${expects} -Wl,-n,-Ttext=0x400000,-Tdata=0x401000`;
    await shop.x86(`${name}.elf`, `${flags} component.S`);
    await shop.run(`objcopy -O binary ${name}.elf ${name}.bin`);
  }
  mkdirSync(join(shop.folder, 'disc/boot/grub'), { recursive: true });
  writeFileSync(join(shop.folder, 'disc/boot/grub/grub.cfg'), 'multiboot2 /kernel.elf\nboot\n');
  await shop.x86('disc/kernel.elf', '-Wl,-Ttext-segment=0x100000 components.S');
  await shop.run('grub-mkrescue --fonts= --themes= --locales= -o system.iso disc');
});

test('the preset needs only the ISO and the ELF file, and blames the right component', async () => {
  const server = await shop.prepared({ ...target, component: 'server.elf' });
  // The client runs before and after it, at the same addresses.
  expect(server.space.instructions).toBe(2 + 2 * 20 + 4);
  expect(server.site(2)).toMatchObject({ pc: '0x400007', function: 'sum', line: 8 });
  const faults = [
    flip(2, 'r9', 0),
    flip(2, 'rdi', 0),
    flip(2, 'rax', 0),
    flip(2, 'rcx', 40),
    { ...flip(2, '0x401000', 1), model: 'memory-bit' },
    ...atEveryInstruction(server, 'fail-stop', 1),
  ];
  expect(await endings(server, faults)).toEqual([
    'undetected no-effect',
    'segfault assertion',
    'propagated assertion',
    'hang budget',
    'propagated assertion',
    'segfault page-fault',
  ]);
});

test('the preset tells wrong output and other exceptions, and replay names the instruction that faulted', async () => {
  const server = await shop.prepared({
    ...target,
    component: 'server.elf',
    registers: ['pc'],
    start: 'done',
  });
  const address = (name) =>
    readElf(join(shop.folder, 'server.elf'), '').symbols.find((each) => each.name === name).address;
  const jumpTo = (name) => {
    const bits = [...(address('done') ^ address(name)).toString(2)].reverse();
    const flips = bits.flatMap((digit, bit) => (digit === '1' ? [{ location: 'rip', bit }] : []));
    return { model: 'burst', instruction: 0, flips };
  };
  expect(await endings(server, [jumpTo('misprint'), jumpTo('invalid')])).toEqual([
    'propagated wrong-output',
    'segfault invalid-opcode',
  ]);
  const { steps } = await server.explain(jumpTo('invalid'));
  expect(steps.map(({ text }) => text)).toEqual([
    expect.stringMatching(
      /^the guest last took a fault \(invalid opcode\), at 0x4000\w+ in invalid \(.*component.S:\d+\) of server.elf$/,
    ),
    'the guest printed "FAULT: Invalid opcode": segfault',
  ]);
});

test('the preset leaves out the idle loop, and says how much of the window is the boot', async () => {
  await shop.run(
    'objcopy --redefine-sym sum=slm_idle --redefine-sym done=__cosrt_s_finish server.elf idler.elf',
  );
  const idler = await shop.prepared({ ...target, component: 'idler.elf' });
  expect(idler.space.instructions).toBe(4);
  expect(idler.warnings).toEqual([
    '50.0% of the window is the boot of idler.elf, before it is first called. To leave that out, set start: __cosrt_s_finish',
    'the idle loop (slm_idle) is left out. To inject into it too, set functions: "*"',
  ]);
  expect(shop.recipe({ ...target, component: 'idler.elf', functions: '*' }).settings.exclude).toBeUndefined();
});

test("a component with generated stubs has a window, recovered runs, and the paper's table", async () => {
  const names = ['restored=sg_recovering', 'sum=sg_window_open', 'done=sg_window_close'];
  await shop.run(`objcopy --redefine-sym ${names.join(' --redefine-sym ')} server.elf stubs.elf`);
  const stubs = { ...target, component: 'stubs.elf', registers: ['pc', 'r9'] };
  const server = await shop.prepared(stubs);
  expect(server.space.instructions).toBe(2 * 20 + 2);
  const [from, to] = ['sg_window_open', 'sg_recovering'].map(
    (name) => readElf(join(shop.folder, 'stubs.elf'), '').symbols.find((each) => each.name === name).address,
  );
  const flips = [...Array(8).keys()].flatMap((bit) =>
    ((from ^ to) >> BigInt(bit)) & 1n ? [{ location: 'rip', bit }] : [],
  );
  expect(await endings(server, [{ model: 'burst', instruction: 0, flips }, flip(0, 'r9', 0)])).toEqual([
    'recovered sg_recovering',
    'undetected no-effect',
  ]);

  const campaign = {
    name: 'lock',
    samples: 2,
    models: ['single-bit'],
    targets: [{ name: 'lock', ...stubs }],
  };
  writeFileSync(join(shop.folder, 'lock.yaml'), JSON.stringify(campaign));
  const paths = [join(shop.folder, 'lock.yaml'), '--db', join(shop.folder, 'lock.db')];
  const { stdout, stderr } = await superglue(['run', ...paths, '--jobs', '1']);
  expect(stdout, stderr).toMatch(/Activation +Paper +Recovery +Paper\n.*\n?lock .* 92\.\d+%/);
});

test('an ELF file from another build, and a kernel that needs an ISO, are refused with the remedy', async () => {
  await shop.x86('stale.elf', '-DCOUNT=30 -DEXPECTS=10 -Wl,-n,-Ttext=0x400000,-Tdata=0x401000 component.S');
  await expect(shop.prepared({ ...target, component: 'stale.elf' })).rejects.toThrow(
    /stale.elf is probably from another build/,
  );
  await expect(shop.prepared({ preset: 'composite', kernel: 'disc/kernel.elf' })).rejects.toThrow(
    /give a bootable ISO as cdrom/,
  );
});

test('a window may span components that overlap', async () => {
  const client = await shop.prepared({
    ...target,
    component: 'client.elf',
    symbols: ['server.elf', 'disc/kernel.elf'],
    start: 'client.elf:sum',
    end: 'last_words',
    verdicts: [{ symbol: 'protection_fault', outcome: 'hang' }],
  });
  expect(client.space.instructions).toBe(2 * (2 + 2 * 10 + 4) - 2);
  expect(await endings(client, [flip(0, 'rax', 0), flip(30, 'rdi', 0)])).toEqual([
    'propagated assertion',
    'segfault assertion',
  ]);
});

test("a client's symbols count only in its own address space, even if it overlaps no listed file", () => {
  const files = [0x1600000n, 0x400000n, 0x100000n].map((start) => ({
    role: `${start}`,
    code: { start, bytes: 4096 },
  }));
  expect(sharedFiles({ files, settings: { component: true, preset: 'composite' } })).toEqual([0, 1]);
  expect(sharedFiles({ files, settings: { component: true } })).toEqual([0]);
});

test('a lone symbols file is found in its own address space too', async () => {
  const verdicts = [{ symbol: 'done', outcome: 'ok' }];
  const server = await shop.prepared({
    arch: 'x86_64',
    cdrom: 'system.iso',
    memory: 32,
    symbols: 'server.elf',
    start: 'sum',
    verdicts,
  });
  expect(server.space.instructions).toBe(2 * 20 + 2);
});
