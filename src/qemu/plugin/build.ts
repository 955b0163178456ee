/** Compiles plugin/ for the installed QEMU, and finds where its shared variables are. */
import { readdirSync, readFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cachedFolder } from '../../support/folder-cache.js';
import { packagePath } from '../../support/paths.js';
import { runTool, toolchainIdentity, toolVersion } from '../../support/tools.js';
import { PLUGIN_CONSTANTS } from './constants.js';

/** Offsets in the file that the plugin shares with the runner. See plugin/shared.h. */
export interface SharedLayout {
  /** By name, in camel case. */
  variables: Record<string, { offset: number; bytes: number }>;
  /** The fields come first, then the state, and then the tables. */
  stateStart: number;
  stateEnd: number;
  bytes: number;
}

export interface PluginBuild {
  library: string;
  /** The first line of QEMU's `--version`. */
  qemu: string;
  layout: SharedLayout;
}

function constantFlags(): string[] {
  return Object.entries(PLUGIN_CONSTANTS).flatMap(([group, constants]) =>
    Object.entries(constants).map(
      ([name, value]) => `-D${group}_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}=${value}`,
    ),
  );
}

/** `listing` is what `nm -P` prints: a name, a type, an address and perhaps a size on each line. */
export function parseLayout(listing: string): SharedLayout {
  const symbols = listing.split('\n').map((line) => {
    const [name = '', , address = '', size = '0'] = line.trim().split(/\s+/);
    return { name, address: Number.parseInt(address, 16), bytes: Number.parseInt(size, 16) };
  });
  const addressOf = (wanted: string): number => {
    const symbol = symbols.find(({ name }) => name === wanted);
    if (!symbol) throw new Error(`the plugin has no symbol ${wanted}`);
    return symbol.address;
  };
  const [start, end] = [addressOf('shared_start'), addressOf('shared_end')];
  const variables: SharedLayout['variables'] = {};
  for (const { name, address, bytes } of symbols) {
    if (!(address >= start && address < end && bytes > 0)) continue;
    const key = name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
    if (key in variables) throw new Error(`the plugin has two shared variables named ${name}`);
    variables[key] = { offset: address - start, bytes };
  }
  return {
    variables,
    stateStart: addressOf('state_start') - start,
    stateEnd: addressOf('state_end') - start,
    bytes: end - start,
  };
}

/** `qemu` is the first line of its `--version`. */
export function pluginFlags(qemu: string): string[] {
  const [, major, minor] = /(\d+)\.(\d+)/.exec(qemu) ?? [];
  return [
    ...['-shared', '-fPIC', '-O2', '-fvisibility=hidden', '-Wall', '-Wextra', '-Werror'],
    `-DQEMU_VERSION=${100 * Number(major) + Number(minor)}`,
    `-I${packagePath('plugin')}`,
    ...constantFlags(),
  ];
}

const pluginFiles = (): string[] =>
  readdirSync(packagePath('plugin'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.includes('.'))
    .sort()
    .map((name) => packagePath('plugin', name));

/** Compiles the plugin for this QEMU, once. */
export async function buildPlugin(binary: string): Promise<PluginBuild> {
  const qemu = await toolVersion(binary);
  const flags = pluginFlags(qemu);
  const paths = pluginFiles().filter((path) => !path.includes('/standalone/'));
  const sources = paths.map((path) => readFileSync(path, 'utf8'));
  const folder = await cachedFolder(
    'stepper',
    [await toolchainIdentity(), process.arch, flags, sources],
    async (scratch) => {
      const library = join(scratch, 'stepper.so');
      const units = paths.filter((path) => path.endsWith('.c'));
      await runTool('gcc', [...flags, '-T', packagePath('plugin/core/shared.ld'), '-o', library, ...units]);
      const layout = parseLayout(await runTool('nm', ['-P', '--defined-only', library]));
      await writeFile(join(scratch, 'layout.json'), JSON.stringify(layout));
    },
  );
  const layout: SharedLayout = JSON.parse(await readFile(join(folder, 'layout.json'), 'utf8'));
  return { library: join(folder, 'stepper.so'), qemu, layout };
}
