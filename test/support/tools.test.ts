import { expect, test } from 'vitest';
import { debianPackageOf, requireTool, runTool, x86Tool } from '../../src/support/tools.js';

test.each([
  ['qemu-system-i386', 'qemu-system-x86'],
  ['qemu-system-aarch64', 'qemu-system-arm'],
  ['qemu-system-riscv64', 'qemu-system-riscv64'],
  ['ld', 'binutils'],
  ['arm-none-eabi-as', 'binutils-arm-none-eabi'],
  [x86Tool('gcc', 'x64'), 'gcc'],
  [x86Tool('gcc', 'arm64'), 'gcc-x86-64-linux-gnu'],
  [x86Tool('ld', 'arm64'), 'binutils-x86-64-linux-gnu'],
  ['arm-none-eabi-gcc', 'gcc-arm-none-eabi'],
])('%s comes from %s', (tool, name) => expect(debianPackageOf(tool)).toBe(name));

test('a missing tool names its package', () => {
  expect(() => requireTool('qemu-system-absent')).toThrow(
    /qemu-system-absent is not installed.*install qemu-system-misc$/,
  );
});

test('arguments reach a tool untouched, and a failure carries what it said', async () => {
  expect(await runTool('printf', ['%s', 'a b;$HOME'])).toBe('a b;$HOME');
  await expect(runTool('ls', ['no-such-file'])).rejects.toThrow(/ls failed:\n.*no-such-file/);
});
