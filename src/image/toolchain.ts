/** gcc and binutils for the i386 guest. An object is cached under the content of all it includes. */
import { existsSync, readFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import PQueue from 'p-queue';
import { UserError } from '../support/errors.js';
import { cachedFolder } from '../support/folder-cache.js';
import { sha256 } from '../support/hash.js';
import { packagePath } from '../support/paths.js';
import { toolchainIdentity, toolVersion, tryTool, x86Tool } from '../support/tools.js';
import { VERSION } from '../support/version.js';

const C_FLAGS = [
  ...['-m32', '-march=i686', '-mregparm=3', '-mgeneral-regs-only', '-mpreferred-stack-boundary=2'],
  ...['-std=gnu11', '-O2', '-g', '-Wall', '-Wextra', '-Werror', '-ffreestanding', '-fno-pic', '-fno-pie'],
  ...['-fno-stack-protector', '-fcf-protection=none', '-fno-asynchronous-unwind-tables'],
  ...['-ffunction-sections', '-fdata-sections', '-fno-strict-aliasing'],
  // No `rep` instruction, whose repeats QEMU counts its own way, and no loop turned into a call of itself.
  ...['-mstringop-strategy=libcall', '-fno-tree-loop-distribute-patterns'],
];
const LINK_FLAGS = ['-m', 'elf_i386', '--gc-sections', '--build-id=none', '-z', 'noexecstack', '-n'];

const processes = new PQueue({ concurrency: availableParallelism() });

export async function runBuildTool(
  tool: 'gcc' | 'ld' | 'objcopy',
  args: string[],
  cwd: string,
  job: string,
): Promise<void> {
  const result = await processes.add(() => tryTool(x86Tool(tool), args, { cwd }));
  if (result.failed) throw new UserError(`cannot ${job}:\n${result.stderr}`);
}

let version: Promise<string> | undefined;

export function compilerVersion(): Promise<string> {
  version ??= toolVersion(x86Tool('gcc'));
  return version;
}

export interface Unit {
  source: string;
  includes: string[];
  defines?: Record<string, number>;
  /** Besides those that all of the guest is compiled with. */
  flags?: string[];
  /** Folders, and the names that debug information gives them, so that no host path is in an image. */
  aliases?: Record<string, string>;
}

function flagsOf({ includes, defines = {}, flags = [], aliases = {} }: Unit): string[] {
  const root = packagePath().replace(/\/$/, '');
  return [
    ...C_FLAGS,
    ...flags,
    ...includes.map((folder) => `-I${folder}`),
    ...Object.entries(defines).map(([name, value]) => `-D${name}=${value}`),
    // The last match wins.
    ...Object.entries(aliases).map(([folder, alias]) => `-ffile-prefix-map=${folder}/=${alias}`),
    `-ffile-prefix-map=${root}=.`,
    `-ffile-prefix-map=${root}/=`,
  ];
}

/** The prerequisites of a make rule, as `gcc -M` escapes them. */
function prerequisites(rule: string): string[] {
  const words = rule.replaceAll('\\\n', ' ').match(/(?:\\[ #]|\S)+/g) ?? [];
  return words.slice(1).map((word) => word.replace(/\\([ #])/g, '$1').replaceAll('$$', '$'));
}

const contentOf = (file: string): string | null => (existsSync(file) ? sha256(readFileSync(file)) : null);

/**
 * Each build records the files that it read. A later one follows that record: if they are unchanged it
 * ends at the same object, and if not, at a new build with a record of its own.
 */
export async function compile(unit: Unit): Promise<string> {
  const flags = flagsOf(unit);
  // An image is keyed by its objects' paths, so how they will be linked belongs here too.
  let inputs: unknown = [
    VERSION,
    await toolchainIdentity(x86Tool),
    LINK_FLAGS,
    flags,
    unit.source,
    contentOf(unit.source),
  ];
  for (;;) {
    const folder = await cachedFolder('objects', inputs, async (scratch) => {
      const rule = join(scratch, 'unit.d');
      const output = ['-MD', '-MT', 'unit', '-MF', rule, '-c', '-o', join(scratch, 'unit.o')];
      await runBuildTool('gcc', [...flags, ...output, unit.source], packagePath(), `compile ${unit.source}`);
      const read = prerequisites(await readFile(rule, 'utf8')).map((file) => [file, contentOf(file)]);
      await writeFile(join(scratch, 'read.json'), JSON.stringify(read));
    });
    const read: [string, string | null][] = JSON.parse(readFileSync(join(folder, 'read.json'), 'utf8'));
    const now = read.map(([file]) => contentOf(file));
    if (read.every(([, content], index) => content === now[index])) return join(folder, 'unit.o');
    inputs = [folder, now];
  }
}

export async function link(
  script: string,
  objects: string[],
  output: string,
  cwd: string,
  job: string,
): Promise<void> {
  await runBuildTool('ld', [...LINK_FLAGS, '-T', script, '-o', output, ...objects], cwd, job);
}

/** For a generated source that embeds the files beside it. It gets no debug information. */
export async function compileInPlace(source: string, includes: string[], cwd: string): Promise<string> {
  const object = `${source}.o`;
  const flags = [...flagsOf({ source, includes }), '-g0'];
  await runBuildTool('gcc', [...flags, '-c', '-o', object, source], cwd, `compile ${source}`);
  return object;
}
