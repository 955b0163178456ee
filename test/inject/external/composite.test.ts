import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { atEveryInstruction } from '../../../src/inject/sweep.js';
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
  const server = await shop.subject({ ...target, component: 'server.elf' });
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

test('a window may span components that overlap', async () => {
  const client = await shop.subject({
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

test('a lone symbols file is found in its own address space too', async () => {
  const verdicts = [{ symbol: 'done', outcome: 'ok' }];
  const server = await shop.subject({
    arch: 'x86_64',
    cdrom: 'system.iso',
    memory: 32,
    symbols: 'server.elf',
    start: 'sum',
    verdicts,
  });
  expect(server.space.instructions).toBe(2 * 20 + 2);
});
