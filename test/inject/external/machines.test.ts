/** Consoles, files and disks: every experiment finds them as the golden run did, and the host's are never changed. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { agreedEndings, firmwareShop } from './firmware.js';
import { endings, flip } from './guests.js';

const shop = firmwareShop();
const inShop = (name) => join(shop.folder, name);
const [OK, WRONG] = ['undetected no-effect', 'propagated wrong-output'];
const DIFFERS = { output: 'differs', outcome: 'propagated' };
const none = { model: 'none', instruction: 0, flips: [] };

test.each([
  ['Cortex-M', shop.cortexM, { machine: 'mps2-an385' }, 'r0'],
  ['RISC-V', shop.riscv, { memory: 16 }, 'a0'],
])('on %s, semihosting works on a private view of the files', async (_, build, machine, register) => {
  writeFileSync(inShop('precious.txt'), 'UVWXYZ');
  const target = {
    ...machine,
    kernel: await build('files.c'),
    start: 'act',
    input: 'hi\nthere',
    verdicts: [{ exit: 0, outcome: 'ok' }, DIFFERS],
  };
  const before = [readdirSync(shop.folder), readdirSync('.')];
  const prepared = await shop.prepared(target);
  expect((await prepared.explain(none)).serial).toBe('WXYZabcdeUVWhi\n');
  const expected = [WRONG, WRONG, WRONG, OK, OK, WRONG, WRONG, 'segfault bad-call', OK, OK];
  expect(
    await agreedEndings(
      prepared,
      expected.map((_, bit) => flip(0, register, bit)),
      2,
    ),
  ).toEqual(expected);
  expect(readFileSync(inShop('precious.txt'), 'utf8')).toBe('UVWXYZ');
  expect(readdirSync(shop.folder)).toEqual(before[0]);
  expect(readdirSync('.').filter((name) => name.endsWith('.txt'))).toEqual(
    before[1].filter((name) => name.endsWith('.txt')),
  );

  // The file belongs to the target spec: a change renews the golden run, and does not reach one that was prepared.
  writeFileSync(inShop('precious.txt'), 'uvwxyz');
  expect(await endings(prepared, [none])).toEqual([OK]);
  if (register === 'r0')
    expect((await (await shop.prepared(target)).explain(none)).serial).toBe('wxyzabcdeuvwhi\n');
});

const typist = {
  memory: 16,
  start: 'add',
  input: [
    { after: 'first? ', text: '1' },
    { after: 'second? ', text: '2' },
  ],
  verdicts: [{ serial: '\n', outcome: 'ok' }, DIFFERS],
};

test.each([
  [
    'disk.img',
    '-drive file=disk.img,if=none,format=raw,id=d,snapshot=off,cache=none -global virtio-mmio.force-legacy=false',
  ],
  [
    'disk.qcow2',
    '-blockdev driver=file,filename=disk.qcow2,node-name=f -blockdev driver=qcow2,file=f,node-name=d',
  ],
])('each experiment finds %s unchanged, and the input where it was', async (name, drive) => {
  writeFileSync(inShop('disk.img'), Buffer.alloc(1 << 16, 'a'));
  await shop.run('qemu-img convert -O qcow2 disk.img disk.qcow2');
  const before = readFileSync(inShop(name));
  const prepared = await shop.prepared({
    ...typist,
    kernel: await shop.riscv('disk.c'),
    'qemu-args': `${drive} -device virtio-blk-device,drive=d`,
  });
  expect((await prepared.explain(none)).serial).toBe('second? =d\n');
  const faults = [
    flip(0, 'a0', 1),
    none,
    flip(0, 'a0', 2),
    { ...none, instruction: prepared.space.instructions - 9 },
  ];
  expect(await agreedEndings(prepared, faults, 2)).toEqual([WRONG, OK, WRONG, OK]);
  expect(readFileSync(inShop(name)).equals(before)).toBe(true);
});

test("a PC's IDE disk and second serial port work too", async () => {
  writeFileSync(inShop('ide.img'), Buffer.alloc(1 << 20, 'a'));
  const target = {
    kernel: await shop.i386('ide.c'),
    'qemu-args': '-hda ide.img',
    start: 'add',
    budget: 1e5,
    verdicts: typist.verdicts,
  };
  await expect(shop.prepared(target)).rejects.toThrow('console: serial1');
  const prepared = await shop.prepared({ ...target, console: 'serial1' });
  expect((await prepared.explain(none)).serial).toBe('=b\n');
  expect(await agreedEndings(prepared, [flip(0, 'eax', 1), none], 1)).toEqual([WRONG, OK]);
  expect(readFileSync(inShop('ide.img')).equals(Buffer.alloc(1 << 20, 'a'))).toBe(true);
});

test('a console that is left out, a prompt that never comes and a second processor are named', async () => {
  const kernel = await shop.cortexM('-DUART=0x40005000 uart.c');
  const target = { kernel, machine: 'mps2-an385', start: 'work', budget: 5000, verdicts: typist.verdicts };
  await expect(
    shop.prepared({ ...target, console: 'serial0', input: [{ after: '$ ', text: 'ls' }] }),
  ).rejects.toThrow(
    'It printed on serial1, which the key console leaves out.\nIt took 0 of the 2 bytes of input on serial0, and has not printed the prompt "$ "',
  );
  expect(() => shop.recipe({ ...target, console: 'semihostin' })).toThrow('did you mean "semihosting"?');
  expect(() =>
    shop.recipe({ ...target, 'qemu-args': '-blockdev file,filename=/dev/null,node-name=f' }),
  ).toThrow("could change the host's file");
  const twoHarts = { ...typist, kernel: await shop.riscv('disk.c'), 'qemu-args': '-smp 2', input: undefined };
  await expect(shop.prepared(twoHarts)).rejects.toThrow('2 processors that are on');
});
