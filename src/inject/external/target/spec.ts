/** From a target as the user wrote it to a target spec that holds no host paths. */

import { createHash } from 'node:crypto';
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import {
  ARCHITECTURES,
  type ArchitectureName,
  architectureOf,
  qemuProgram,
} from '../../../qemu/architectures.js';
import { hasCortexM } from '../../../qemu/processor.js';
import { describeSystemError, UserError } from '../../../support/errors.js';
import { expandHome } from '../../../support/paths.js';
import { findDebugFiles } from '../../../symbols/debug-files.js';
import { type Elf, isElf, readElf } from '../../../symbols/elf.js';
import { registerWords } from '../../space/registers.js';
import type { SpecFile, TargetSpec } from '../../types.js';
import { guestIoOf } from '../machine/guest-io-arguments.js';
import { hexLoaderArgs } from './intel-hex.js';
import { NO_PRESET, PRESETS } from './presets.js';
import { loadProgram } from './program.js';
import type { ExternalTarget } from './schema.js';
import type { ExternalSettings, SymbolFile } from './settings.js';
import { checkVerdicts } from './verdict-checks.js';

/** `bios` may be one of QEMU's own words for RISC-V. */
const BIOS_WORDS = ['none', 'default'];
const FILE_OPTIONS = /^--?(initrd|dtb|pflash|[hf]d[a-d]|sd|mtdblock|option-rom|bios|kernel|cdrom)$/;

const listOf = <Item>(value: Item | Item[] | undefined): Item[] | undefined =>
  value === undefined ? undefined : Array.isArray(value) ? value : [value];

export class SpecFiles {
  readonly byRole: Record<string, SpecFile> = {};
  readonly elves = new Set<string>();

  constructor(readonly baseDir: string) {}

  /** Gives the text that stands for the file in QEMU's arguments. */
  add(role: string, name: string): string {
    const path = resolve(this.baseDir, expandHome(name));
    const hash = createHash('sha256');
    const part = Buffer.alloc(1 << 20);
    try {
      if (!statSync(path).isFile()) throw new Error('not a regular file');
      const descriptor = openSync(path, 'r');
      for (let at = 0, count = 1; count > 0; at += count) {
        count = readSync(descriptor, part);
        if (at === 0 && isElf(part)) this.elves.add(role);
        hash.update(part.subarray(0, count));
      }
      closeSync(descriptor);
    } catch (error) {
      throw new UserError(`cannot read ${path}: ${describeSystemError(error)}`);
    }
    this.byRole[role] = { sha256: hash.digest('hex'), path };
    return `{{${role}}}`;
  }
}

/** Files that the arguments name become part of the target spec, so that workers and replays have them. */
function userArgs(written: ExternalTarget['qemu-args'], files: SpecFiles): string[] {
  const words =
    typeof written === 'string'
      ? (written.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? []).map((word) =>
          word.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'),
        )
      : (written ?? []);
  let count = 0;
  const isFile = (name: string): boolean =>
    statSync(resolve(files.baseDir, expandHome(name)), { throwIfNoEntry: false })?.isFile() ?? false;
  const adopt = (name: string, text: string): string =>
    isFile(name) ? files.add(`arg:${count++}`, name) : text;
  const adoptEscaped = (text: string): string => adopt(text.replaceAll(',,', ','), text);
  return words.map((word, index) => {
    const option = words[index - 1] ?? '';
    // Multiboot modules: "file1 argument,file2".
    if (/^--?initrd$/.test(option) && !isFile(word))
      return word.replace(/(?:,,|[^,])+/g, (module) => module.replace(/^[^ ]+/, adoptEscaped));
    if (FILE_OPTIONS.test(option)) return adopt(word, word);
    return word.replace(/(?<=(?:^|[,.])(?:file|filename|romfile)=)(?:,,|[^,])+/g, adoptEscaped);
  });
}

function checkArchitecture(arch: ArchitectureName, elf: Elf, name: string): void {
  const found = architectureOf(elf);
  if (found === arch || found === ARCHITECTURES[arch].bootsAs) return;
  throw new UserError(
    `arch is ${arch}, but ${name} is for ${found ?? `another architecture (ELF machine ${elf.machine})`}`,
  );
}

function machineArgs(target: ExternalTarget, arch: ArchitectureName): string[] {
  const defaults = ARCHITECTURES[arch];
  const machine = target.machine ?? defaults.machine;
  // Other boards have a processor and a memory size of their own.
  const generic = /^(pc|q35|microvm|virt)\b/.test(machine);
  const cpu = target.cpu ?? (generic ? defaults.cpu : undefined);
  const memory = target.memory ?? (generic ? defaults.memory : undefined);
  return [
    ...['-machine', machine],
    ...(cpu ? ['-cpu', cpu] : []),
    ...(memory ? ['-m', String(memory)] : []),
    ...['-icount', `shift=${target['icount-shift'] ?? 0},sleep=off`],
  ];
}

function build(written: ExternalTarget, baseDir: string): TargetSpec {
  const preset = written.preset ? PRESETS[written.preset] : NO_PRESET;
  const target = { ...preset.defaults, ...written };
  const files = new SpecFiles(baseDir);
  const { kernel, bios, cdrom } = target;
  const boot = [
    ...(kernel ? ['-kernel', files.add('kernel', kernel)] : []),
    ...(bios ? ['-bios', BIOS_WORDS.includes(bios) ? bios : files.add('bios', bios)] : []),
    ...(cdrom
      ? [
          '-drive',
          `media=cdrom,index=2,format=raw,snapshot=off,file=${files.add('cdrom', cdrom)}`,
          '-boot',
          'd',
        ]
      : []),
  ];
  const extra = userArgs(target['qemu-args'], files);
  const named = [files.elves.has('kernel') && kernel, files.elves.has('bios') && bios].filter(
    (name) => typeof name === 'string',
  );
  const loaded = extra
    .flatMap((word) => /^loader,.*\{\{(.+?)\}\}/.exec(word)?.[1] ?? [])
    .flatMap((role) => (files.elves.has(role) ? (files.byRole[role]?.path ?? []) : []));
  const booted = kernel || bios || cdrom ? named : loaded;
  const entries = [...(listOf(target.component) ?? []), ...(listOf(target.symbols) ?? booted)];
  const symbols: SymbolFile[] = [];
  for (const entry of entries) {
    const { file, offset } = typeof entry === 'string' ? { file: entry, offset: '0' } : entry;
    if (symbols.some(({ role }) => files.byRole[role]?.path === resolve(baseDir, file))) continue;
    const role = `symbols:${symbols.length}`;
    files.add(role, file);
    for (const [index, path] of findDebugFiles(readElf(resolve(baseDir, expandHome(file)), file)).entries())
      files.add(`${role}:debug:${index}`, path);
    const moved = offset.startsWith('-') ? -BigInt(offset.slice(1)) : BigInt(offset);
    symbols.push({ role, name: basename(file), offset: String(moved) });
  }

  const elves = [...entries.map((entry) => (typeof entry === 'string' ? entry : entry.file)), ...booted].map(
    (name) => ({ name, elf: readElf(resolve(baseDir, name), name) }),
  );
  const arch = target.arch ?? (elves[0] && architectureOf(elves[0].elf));
  if (!arch) throw new UserError('the key "arch" is missing, and no ELF file tells it');
  for (const { name, elf } of elves) checkArchitecture(arch, elf, name);
  const isCortexM = (): boolean =>
    ARCHITECTURES[arch].hasVectorTables && hasCortexM(qemuProgram(arch), machineArgs(target, arch));
  const loader = kernel && hexLoaderArgs(resolve(baseDir, kernel), kernel, isCortexM);
  if (loader) boot.splice(0, 2, ...loader);
  const { firmwareEnd } = ARCHITECTURES[arch];
  const bare = elves
    .find(({ name }) => name === kernel || loader || (!kernel && !cdrom))
    ?.elf.sections.some(({ address }) => firmwareEnd !== null && address < firmwareEnd);
  if (bare && !bios && !extra.includes('-bios')) boot.push('-bios', 'none');

  const defines = (file: (typeof elves)[number] | undefined, name: string): boolean =>
    file?.elf.symbols.some((each) => each.name === name) ?? false;
  const { window, recovering } = preset;
  const marked =
    !target.start && window && elves.some((file) => defines(file, window.start)) ? window : undefined;
  const recovers = recovering !== undefined && defines(elves[0], recovering);
  const [start, end] = [target.start ?? marked?.start, target.end ?? marked?.end].map((place) =>
    typeof place === 'string' ? { at: place, hit: 1 } : place,
  );
  const consoles = listOf(target.console)?.map((name) =>
    name.toLowerCase().replace(/^(uart|serial)\s*(?=\d+$)/, 'serial'),
  );
  const asksForSemihosting =
    consoles?.includes('semihosting') ||
    (/^(arm|aarch|riscv)/.test(arch) && target.verdicts?.some(({ exit }) => exit !== undefined));
  const idle = preset.idleFunctions.filter((name) => defines(elves[0], name));
  const exclude = [...new Set([...(listOf(target.exclude) ?? []), ...(target.functions ? [] : idle)])];
  const settings: ExternalSettings = {
    arch,
    ...(target.preset && { preset: target.preset }),
    // With -snapshot, a disk that is not among the target spec's files is never written either.
    args: [...machineArgs(target, arch), ...boot, ...(extra.length > 0 ? ['-snapshot', ...extra] : [])],
    symbols,
    component: target.component !== undefined || (target.preset !== undefined && symbols.length > 0),
    functions: listOf(target.functions),
    exclude: exclude.length > 0 ? exclude : undefined,
    withCopies: true,
    registers: target.registers === undefined ? undefined : registerWords(listOf(target.registers) ?? []),
    regions: listOf(target.regions),
    addressSpace: target['address-space'] ?? 'code',
    start: start?.at,
    end: end?.at,
    startHit: start?.hit === 1 ? undefined : start?.hit,
    endHit: end?.hit === 1 ? undefined : end?.hit,
    consoles,
    input: typeof target.input === 'string' ? [{ text: target.input }] : target.input,
    semihosting: target.semihosting ?? (asksForSemihosting || undefined),
    failStop: target['fail-stop'],
    budget: target.budget,
    slack: preset.slack,
    bootBudget: target['boot-budget'],
    idleSeconds: target['idle-limit'] ?? 10,
    verdicts: [
      ...(target.verdicts ?? []),
      ...preset.verdicts,
      ...(recovers ? [{ symbol: recovering, outcome: 'recovering' as const }] : []),
    ],
    code: target.code,
  };
  return {
    kind: 'external',
    target: target.name,
    variant: recovers ? 'superglue' : 'base',
    files: files.byRole,
    settings,
  };
}

/** Paths are relative to `baseDir`. Whatever can be checked without booting is checked here. */
export function externalSpec(target: ExternalTarget, baseDir: string): TargetSpec {
  try {
    const recipe = build(target, baseDir);
    const program = loadProgram(recipe);
    guestIoOf(program.settings);
    const [problem] = checkVerdicts(program).errors;
    if (problem) throw new UserError(problem);
    if (!program.meansCopies) delete program.settings.withCopies;
    return recipe;
  } catch (error) {
    throw aboutTarget(target.name, error);
  }
}

/** A campaign has many targets, so an error names its own. */
export function aboutTarget(name: string, error: unknown): unknown {
  return error instanceof UserError ? new UserError(`target ${name}: ${error.message}`) : error;
}
