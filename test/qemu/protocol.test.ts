/** The runner and its plugins cannot drift apart unnoticed, and a QEMU that differs from what they assume is refused. */
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, expect, test } from 'vitest';
import { protocolHeader } from '../../src/qemu/plugin/header.js';
import { array, assertions, encode, struct, text, u8, u16, u64 } from '../../src/support/c-layout.js';
import { packagePath } from '../../src/support/paths.js';
import { toolVersion } from '../../src/support/tools.js';

const folder = mkdtempSync(join(tmpdir(), 'protocol-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** What gcc objects to; empty if it compiles. */
async function gccErrors(source: string, header = protocolHeader()): Promise<string> {
  writeFileSync(join(folder, 'protocol.h'), header);
  const flags = [
    '-fsyntax-only',
    '-Werror',
    '-DQEMU_VERSION=702',
    `-I${folder}`,
    `-I${packagePath('plugin')}`,
  ];
  return (await execa('gcc', [...flags, '-xc', '-'], { input: source, reject: false, env: { LC_ALL: 'C' } }))
    .stderr;
}

test('a misspelt field, a table taken for a number, or a record with a wrong field does not compile in TypeScript', async () => {
  const lines = [
    `import type { Plugin } from '${packagePath('src/qemu/plugin/plugin.js')}';`,
    'declare const plugin: Plugin;',
    "plugin.set({ stopAt: plugin.get('steps') }); plugin.write('zones', [{ first: 1, last: 2 }]);",
    'plugin.set({ stopAtt: 1 });',
    "plugin.get('stepz');",
    "plugin.get('zones');",
    "plugin.write('zones', [{ first: 1, end: 2 }]);",
    "plugin.elements('events', 1)[0]?.adress;",
  ];
  const file = join(folder, 'use.mts');
  writeFileSync(file, lines.join('\n'));
  const compilerOptions = { noEmit: true, rootDir: '/', typeRoots: [packagePath('node_modules/@types')] };
  const config = { extends: packagePath('tsconfig.json'), compilerOptions, files: [file], include: [] };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
  const { stdout } = await execa('tsc', ['-p', folder], { preferLocal: true, reject: false });
  const places = [...stdout.matchAll(/([\w.]+)\((\d+),\d+\): error/g)].map(
    ([, name, line]) => `${name}:${line}`,
  );
  expect(places).toEqual([4, 5, 6, 7, 8].map((line) => `use.mts:${line}`));
});

test('a misspelt field or constant does not compile in C', async () => {
  const using = (expression: string) =>
    gccErrors(`#include "core/module.h"\nuint64_t f(void) { return ${expression}; }`);
  expect(await using('shared.stop_at + STOP_TRAP_LOOP')).toBe('');
  expect(await using('shared.stop_att')).toContain("no member named 'stop_att'");
  expect(await using('STOP_TRAP')).toContain("'STOP_TRAP' undeclared");
});

test.each([
  ['a narrower field', 'uint64_t stop_at;', 'uint32_t stop_at;', 'stop_at'],
  [
    'fields in another order',
    'uint64_t first;\n    uint64_t last;',
    'uint64_t last;\n    uint64_t first;',
    'first',
  ],
  [
    'one more field in a record',
    'struct stack_move {',
    'struct stack_move {\nuint8_t more;',
    'struct stack_move',
  ],
])('a C structure with %s does not compile', async (_, from, to, named) => {
  const errors = await gccErrors('#include "protocol.h"', protocolHeader().replace(from, to));
  expect(errors).toMatch(new RegExp(`static assertion failed: "the runner takes .*${named}`));
});

test('a module that has no place in the order of the hooks does not compile', async () => {
  expect(await gccErrors('#include "core/module.h"\nMODULE(stray, .resumed = 0);')).toContain('MODULE_stray');
});

test('values are laid out as gcc lays them out, and what does not fit is refused or cut', async () => {
  const inner = struct('inner', { flag: u8, count: u64, name: text(4) });
  const outer = struct('outer', { small: u16, items: array(inner, 2) });
  const c = `#include <stdint.h>
    struct inner { uint8_t flag; uint64_t count; char name[4]; };
    struct outer { uint16_t small; struct inner items[2]; };`;
  expect(await gccErrors([c, ...assertions([outer])].join('\n'))).toBe('');
  expect(outer.read(encode(outer, { small: 7, items: [{ count: -1, name: 'abcdef' }] }), 0)).toEqual({
    small: 7,
    items: [
      { flag: 0, count: 2n ** 64n - 1n, name: 'abc' },
      { flag: 0, count: 0n, name: '' },
    ],
  });
  expect(() => encode(outer.fields.items, [{}, {}, {}])).toThrow('3 elements do not fit');
});

/** A plugin that does nothing but check the layouts. All of it but layouts.c is compiled once. */
async function checkingPlugin(layoutsHeader: string): Promise<string> {
  const gcc = (...args: string[]) =>
    execa('gcc', ['-fPIC', '-fvisibility=hidden', `-DQEMU_VERSION=${version}`, '-I.', ...args], {
      cwd: folder,
    });
  const [, major, minor] = /(\d+)\.(\d+)/.exec(await toolVersion('qemu-system-arm'));
  const version = 100 * Number(major) + Number(minor);
  if (!existsSync(join(folder, 'rest.o'))) {
    cpSync(packagePath('plugin/qemu'), join(folder, 'qemu'), { recursive: true });
    cpSync(packagePath('test/qemu/fixtures/check-layouts.c'), join(folder, 'qemu/check-layouts.c'));
    writeFileSync(join(folder, 'protocol.h'), protocolHeader());
    const units = readdirSync(join(folder, 'qemu')).filter(
      (name) => name.endsWith('.c') && name !== 'layouts.c',
    );
    await gcc('-r', '-o', 'rest.o', ...units.map((name) => `qemu/${name}`));
  }
  writeFileSync(join(folder, 'qemu/layouts.h'), layoutsHeader);
  await gcc('-shared', '-o', 'check.so', 'qemu/layouts.c', 'rest.o');
  return join(folder, 'check.so');
}

// A plugin that assumes another layout stands in for a QEMU that has one.
test.each([
  ['QEMUTimer', 'int64_t expiry;', 'void *first;\nint64_t expiry;'],
  ['RunState', 'RUN_STATE_PAUSED = 4', 'RUN_STATE_PAUSED = 5'],
  ['ShutdownCause', 'CAUSE_GUEST_RESET = 7', 'CAUSE_GUEST_RESET = 8'],
  ['QEMUClockType', 'CLOCK_HOST_MONOTONIC = 0', 'CLOCK_HOST_MONOTONIC = 2'],
  ['TypeImpl', 'size_t class_size, instance_size;', 'size_t instance_size, class_size;'],
  ['MemoryRegion', 'MEMORY_REGION_ROOM = 2048', 'MEMORY_REGION_ROOM = 64'],
  ['MemoryRegionSection', 'void *region, *view;', 'void *view, *more, *region;'],
  ['MemoryRegionOps', 'DEVICE_LITTLE_ENDIAN = 2', 'DEVICE_LITTLE_ENDIAN = 1'],
])('a QEMU with another %s is refused before its guest runs', async (name, from, to) => {
  const library = await checkingPlugin(
    readFileSync(packagePath('plugin/qemu/layouts.h'), 'utf8').replace(from, to),
  );
  const machine = [
    '-M',
    'mps2-an385',
    '-S',
    '-nodefaults',
    '-display',
    'none',
    '-icount',
    '0',
    '-monitor',
    'stdio',
  ];
  const { stderr, exitCode } = await execa('qemu-system-arm', [...machine, '-plugin', library], {
    input: 'quit\n',
    reject: false,
  });
  expect(exitCode).toBe(1);
  expect(stderr).toContain(`the plugin cannot rely on the layout of ${name} in this QEMU`);
});
