import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { Qemu, type QemuOptions } from '../../src/qemu/process.js';
import { runTool } from '../../src/support/tools.js';

/** Builds fixtures/toy.S for the tests of one file. */
export function useToy() {
  const folder = mkdtempSync(join(tmpdir(), 'superglue-toy-'));
  const elf = join(folder, 'toy.elf');
  const at: Record<string, bigint> = {};
  const args = ['-machine', 'microvm', '-m', '8', '-icount', 'shift=0,sleep=off', '-kernel', elf];
  beforeAll(async () => {
    await runTool('x86_64-linux-gnu-gcc', [
      '-m32',
      '-c',
      join(import.meta.dirname, 'fixtures/toy.S'),
      '-o',
      `${elf}.o`,
    ]);
    await runTool('x86_64-linux-gnu-ld', [
      '-m',
      'elf_i386',
      '-n',
      '-Ttext=0x100000',
      '-Tdata=0x101000',
      `${elf}.o`,
      '-o',
      elf,
    ]);
    for (const [, address, name] of (await runTool('nm', [elf])).matchAll(/^(\w+) \w (\w+)$/gm)) {
      at[name] = BigInt(`0x${address}`);
    }
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  async function startAtBegin(options: Partial<QemuOptions> = {}) {
    const qemu = await Qemu.start({
      binary: 'qemu-system-i386',
      ...options,
      args: [...args, ...(options.args ?? [])],
    });
    onTestFinished(() => qemu.close());
    await qemu.gdb.addBreakpoint(at.begin);
    await qemu.gdb.continue();
    await qemu.gdb.removeBreakpoint(at.begin);
    return qemu;
  }
  return { at, args, startAtBegin };
}
