import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test, vi } from 'vitest';
import { withFixedNames } from '../../src/qemu/boot-files.js';
import { StubError } from '../../src/qemu/gdb/client.js';
import { Qemu, QemuExit } from '../../src/qemu/process.js';
import {
  createSnapshotDisk,
  loadSnapshot,
  revive,
  saveSnapshot,
  snapshotDiskArgs,
} from '../../src/qemu/snapshot.js';
import { useToy } from './toy.js';

const { at, args, startAtBegin } = useToy();

test('registers and memory are written and read back in one batch', async () => {
  const { gdb } = await startAtBegin();
  const bytes = Buffer.from(Array.from({ length: 5000 }, (_, i) => i * 7));
  const [, , esi, eip, read] = await Promise.all([
    gdb.writeRegister('esi', 0x80000123n),
    gdb.writeMemory(at.buffer, bytes),
    gdb.readRegister('esi'),
    gdb.readRegister('eip'),
    gdb.readMemory(at.buffer, bytes.length),
  ]);
  expect([esi, eip, read]).toEqual([0x80000123n, at.begin, bytes]);
  expect(gdb.description.architecture).toBe('i386');
  await expect(gdb.removeBreakpoint(1)).rejects.toThrow(StubError);
});

test('a snapshot brings back a machine that has triple-faulted, again and again', async () => {
  const disk = await createSnapshotDisk();
  onTestFinished(() => disk.close());
  let serial = '';
  const qemu = await startAtBegin({
    args: snapshotDiskArgs(disk.path),
    onSerial: (bytes) => (serial += bytes),
  });
  await saveSnapshot(qemu, 'begin');
  await qemu.gdb.addWatchpoint(at.word, 4);
  for (let round = 1; round <= 3; round++) {
    expect(await qemu.gdb.continue()).toEqual({ reason: 'watchpoint', address: at.word });
    expect(await qemu.gdb.continue()).toEqual({ reason: 'shutdown' });
    await qemu.drain();
    expect(serial).toBe('x'.repeat(20 * round));
    await revive(qemu);
    await loadSnapshot(qemu, 'begin');
  }
  await expect(loadSnapshot(qemu, 'other')).rejects.toThrow(/loadvm other failed/);
});

test('a spinning guest can be interrupted', async () => {
  const { gdb } = await startAtBegin();
  await gdb.writeRegister('eip', at.spin);
  const stop = gdb.continue();
  gdb.interrupt();
  expect(await stop).toEqual({ reason: 'interrupted' });
  expect(await gdb.readRegister('eip')).toBe(at.spin);
});

test('a refused argument and a death are failures of the infrastructure', async () => {
  await expect(Qemu.start({ binary: 'qemu-system-i386', args: ['-machine', 'nonesuch'] })).rejects.toThrow(
    /exited with status 1: .*unsupported machine type/,
  );
  const killed = await startAtBegin();
  process.kill(killed.pid as number, 'SIGKILL');
  await expect(killed.gdb.continue()).rejects.toThrow(QemuExit);
});

test.each([false, true])('a freeze is noticed (withoutQmp: %s)', async (withoutQmp) => {
  const frozen = await startAtBegin({ withoutQmp, patienceSeconds: 1 });
  process.kill(frozen.pid as number, 'SIGSTOP');
  await expect(frozen.gdb.continue()).rejects.toThrow(/QEMU froze/);
});

test('a stop that the stub never reports does not leave the runner waiting', async () => {
  const { gdb, qmp } = await startAtBegin({ patienceSeconds: 1 });
  await gdb.writeRegister('eip', at.spin);
  const stop = gdb.continue();
  gdb.link.release();
  await qmp.execute('query-status');
  await qmp.execute('stop');
  await expect(stop).rejects.toThrow(/QEMU froze/);
});

test('files reach QEMU under fixed names, whatever their paths', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'superglue, test '));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const modules = Array.from({ length: 6 }, (_, index) => `module ${index}`);
  for (const name of modules) writeFileSync(join(folder, name), `text of ${name}`);
  const { gdb } = await startAtBegin(
    withFixedNames(
      ['-initrd', modules.map((_, index) => `{{arg:${index}}} x`).join()],
      Object.fromEntries(modules.map((name, index) => [`arg:${index}`, { path: join(folder, name) }])),
    ),
  );
  const loaded = (await gdb.readMemory(0x100000, 0x20000)).toString('latin1');
  expect(loaded).toContain('/proc/self/fd/12 x');
  expect(loaded).toContain('text of module 5');
  expect(loaded).not.toContain(folder);
});

test('a guest that outruns its limit is a failure of the infrastructure', async () => {
  const { gdb } = await startAtBegin({ runLimitSeconds: 1 });
  await gdb.writeRegister('eip', at.spin);
  await expect(gdb.continue()).rejects.toThrow(/ran for 1 seconds without a stop/);
});

test('QEMU dies with a runner that is killed outright', async () => {
  const script = `import { Qemu } from './src/qemu/process.ts';
    console.log(String((await Qemu.start({ binary: 'qemu-system-i386', args: ${JSON.stringify(args)} })).pid));`;
  const runner = execa('node', ['--import', 'tsx', '--input-type=module', '-e', script], { reject: false });
  const pid = Number(String(await once(runner.stdout, 'data')));
  const isAlive = () => {
    try {
      return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
    } catch {
      return false;
    }
  };
  expect(isAlive()).toBe(true);
  runner.kill('SIGKILL');
  await vi.waitFor(() => expect(isAlive()).toBe(false), { timeout: 60_000 });
});
