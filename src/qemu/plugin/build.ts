/** Compiles the plugins of plugin/ for the installed QEMU. */
import { readdirSync, readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cachedFolder } from '../../support/folder-cache.js';
import { packagePath } from '../../support/paths.js';
import { runTool, toolchainIdentity, toolVersion } from '../../support/tools.js';
import { qemuRelease } from '../versions.js';
import { protocolHeader } from './header.js';

export interface PluginBuild {
  library: string;
  /** The first line of QEMU's `--version`. */
  qemu: string;
}

export type PluginName = 'main' | 'memory-watch' | 'stack-moves' | 'stuck-bit';

/** The C files, by their paths in plugin/, that the standalone plugins have in common with the main one. */
const COMMON_UNITS = /^(qemu\/|arch\/(cpu|physical|arm|aarch32|riscv|x86)\.c)/;

function isUnitOf(name: PluginName, path: string): boolean {
  return name === 'main'
    ? !path.startsWith('standalone/')
    : COMMON_UNITS.test(path) || path === `standalone/${name}.c`;
}

const FLAGS = ['-shared', '-fPIC', '-O2', '-fvisibility=hidden', '-Wall', '-Wextra', '-Werror'];
/** QEMU is reached only through qemu/imports.h, so a call to anything else of QEMU's fails to link. */
const LINK_FLAGS = ['-Wl,--no-undefined', '-ldl', '-pthread'];

/** The paths of the C files and headers that a plugin is made of. */
function filesOf(name: PluginName, folder: string): string[] {
  return readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((path) => path.endsWith('.h') || (path.endsWith('.c') && isUnitOf(name, path)))
    .sort()
    .map((path) => join(folder, path));
}

/** All the text that a plugin is compiled from. */
export function pluginSources(name: PluginName, folder: string = packagePath('plugin')): string[] {
  return [protocolHeader(), ...filesOf(name, folder).map((path) => readFileSync(path, 'utf8'))];
}

/** Compiles a plugin for this QEMU, once. `folder` holds the sources. */
export async function buildPlugin(
  binary: string,
  name: PluginName = 'main',
  folder: string = packagePath('plugin'),
): Promise<PluginBuild> {
  const qemu = await toolVersion(binary);
  const flags = [...FLAGS, `-DQEMU_VERSION=${qemuRelease(qemu)}`];
  const inputs = [await toolchainIdentity(), process.arch, flags, LINK_FLAGS, pluginSources(name, folder)];
  const built = await cachedFolder('plugins', inputs, async (scratch) => {
    await writeFile(join(scratch, 'protocol.h'), protocolHeader());
    const units = filesOf(name, folder).filter((path) => path.endsWith('.c'));
    const output = ['-o', join(scratch, `${name}.so`)];
    await runTool('gcc', [...flags, `-I${folder}`, `-I${scratch}`, ...output, ...units, ...LINK_FLAGS]);
  });
  return { library: join(built, `${name}.so`), qemu };
}
