/** The plugin serves semihosting itself, so each of its answers is compared with plain QEMU's. */
import { cpSync, mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { loadGolden } from '../../../src/inject/external/golden/golden.js';
import { withGuestFiles } from '../../../src/inject/external/machine/guest-files.js';
import { loadProgram } from '../../../src/inject/external/target/program.js';
import { prepareTarget } from '../../../src/inject/prepare.js';
import { packagePath } from '../../../src/support/paths.js';
import { firmwareShop } from './firmware.js';
import { endings, flip } from './guests.js';

const shop = firmwareShop();
cpSync(packagePath('test/inject/external/fixtures/formats'), shop.folder, { recursive: true });
const EXITS = [{ exit: 0, outcome: 'ok' }];

/** The files that calls.c expects. */
function hostFolder(): string {
  const folder = mkdtempSync(join(shop.folder, 'host-'));
  mkdirSync(join(folder, 'out/inner'), { recursive: true });
  symlinkSync('out/inner', join(folder, 'link'));
  for (const name of ['in.txt', 'old.txt', 'stale.txt', 'out/log'])
    writeFileSync(join(folder, name), `${name} holds this`);
  return folder;
}

test.each([
  ['Cortex-M', 1, shop.cortexM, 'arm', { machine: 'mps2-an385' }, ['-M', 'mps2-an385']],
  ['RISC-V', 2, shop.riscv, 'riscv64', { memory: 16 }, ['-M', 'virt', '-m', '16', '-bios', 'none']],
])('on %s, each call gives what it does in plain QEMU', async (_, seed, build, arch, board, boardArgs) => {
  const kernel = join(shop.folder, await build(`-ffreestanding -DSEED=${seed} calls.c`));
  const config = 'enable=on,target=native,arg=two,arg=bit';
  const plain = hostFolder();
  const console = [
    '-chardev',
    'file,id=out,path=console.txt',
    '-semihosting-config',
    `${config},chardev=out`,
  ];
  await execa(
    `qemu-system-${arch}`,
    [...boardArgs, '-nodefaults', '-display', 'none', ...console, '-kernel', kernel],
    {
      cwd: plain,
      timeout: 60_000,
      reject: false,
    },
  );
  const theirs = readFileSync(join(plain, 'console.txt'), 'latin1').split('\n');
  expect(theirs.length).toBeGreaterThan(400);

  const spec = shop.recipe({
    ...board,
    kernel,
    start: 'main',
    'qemu-args': `-semihosting-config ${config}`,
    verdicts: EXITS,
  });
  const { output } = await loadGolden(loadProgram(await withGuestFiles(spec, hostFolder())));
  expect(output.toString('latin1').split('\n')).toEqual(theirs);
});

test('a spec that lists no folders, as older ones are stored, may write in any', async () => {
  const spec = shop.recipe({ machine: 'mps2-an385', kernel: await shop.cortexM('heap.c'), verdicts: EXITS });
  await expect(prepareTarget(await withGuestFiles(spec, shop.folder))).rejects.toThrow(
    'exited with status 2',
  );
  expect((await prepareTarget(spec)).space.instructions).toBeGreaterThan(0);
});

test('memory is pruned across the call that describes the heap', async () => {
  const spec = shop.recipe({
    machine: 'mps2-an385',
    kernel: await shop.cortexM('heap.c'),
    start: 'main',
    verdicts: EXITS,
  });
  const prepared = await prepareTarget(spec);
  await prepared.preparePruning('memory-bit');
  const topOfLimit = `0x${(prepared.space.memory[0].start + 7n).toString(16)}`;
  const before = prepared.classOf(0, { location: topOfLimit, bit: 5 });
  expect(before.dead).toBe(true);
  const faults = [before.last, before.last + 1].map((at) => ({
    ...flip(at, topOfLimit, 5),
    model: 'memory-bit',
  }));
  expect(await endings(prepared, faults)).toEqual(['undetected no-effect', 'propagated exit-status']);
});

test('32-bit code on an AArch64 processor makes 32-bit calls', async () => {
  await shop.cross('aarch64-linux-gnu-', 'aarch32', '-g', '-N -Ttext=0x40100000');
  const spec = shop.recipe({
    kernel: 'aarch32.elf',
    machine: 'virt,virtualization=on',
    memory: 16,
    verdicts: EXITS,
  });
  expect((await loadGolden(loadProgram(spec))).output.toString()).toBe('32 bits');
});
