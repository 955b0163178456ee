/** Which sources make up the kernel and each component, and how each is compiled. */
import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packagePath } from '../support/paths.js';
import { embedFiles } from './files.js';
import type { Stubs } from './stubs.js';
import type { Component } from './system.js';
import { compile, type Unit } from './toolchain.js';

const LIBRARY = packagePath('harness', 'lib');
export const KERNEL = packagePath('harness', 'kernel');
export const KERNEL_INCLUDES = [KERNEL, LIBRARY];

/** The servers that the runtime library itself calls. */
const LIBRARY_SERVERS = ['sched', 'buffers', 'storage'];

function sourcesIn(folder: string): string[] {
  return readdirSync(folder)
    .filter((file) => /\.[cS]$/.test(file))
    .sort()
    .map((file) => join(folder, file));
}

export function compileKernel(): Promise<string[]> {
  const sources = [...sourcesIn(KERNEL), join(LIBRARY, 'string.c')];
  return Promise.all(sources.map((source) => compile({ source, includes: KERNEL_INCLUDES })));
}

function unit(source: string, visible: Stubs[], defines?: Unit['defines'], home?: string): Unit {
  const folders = visible.map(({ folder }) => folder);
  const aliases = Object.fromEntries(folders.map((folder) => [folder, 'generated/']));
  const isForeign = home !== undefined && !source.startsWith(packagePath());
  return {
    source,
    includes: [...folders, LIBRARY],
    defines,
    aliases: { ...(isForeign && { [home]: '' }), ...aliases },
  };
}

export function compileLibrary(stubs: Stubs[]): Promise<string[]> {
  const visible = stubs.filter(({ server }) => LIBRARY_SERVERS.includes(server.name));
  return Promise.all(sourcesIn(LIBRARY).map((source) => compile(unit(source, visible))));
}

export async function compileComponent(
  component: Component,
  stubs: Stubs[],
  imageDefines: Unit['defines'],
  compositionFile: string,
): Promise<string[]> {
  const home = dirname(compositionFile);
  const used = stubs.filter(({ server }) => component.calls.includes(server.name));
  const own = stubs.filter(({ server }) => server === component);
  const defines = { ...imageDefines, ...component.defines };
  const units = [
    ...component.sources.map((source) => unit(source, [...own, ...used], defines, home)),
    // Every client of an interface must agree on its tables, so stubs see only the image's defines.
    ...own.map((each) => unit(each.serverSource, [each], imageDefines, home)),
    ...used.map((each) => unit(each.clientSource, [each], imageDefines, home)),
  ];
  if (component.files) {
    const source = await embedFiles(component.files);
    units.push({ source, includes: [LIBRARY], aliases: { [dirname(source)]: 'generated/' } });
  }
  return Promise.all(units.map(compile));
}
