/** Which sources make up the kernel and each component, and how each is compiled. */
import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packagePath } from '../support/paths.js';
import { embedFiles } from './files.js';
import { TEXT_MARKERS } from './layout.js';
import type { Stubs } from './stubs.js';
import { type Component, isApplication } from './system.js';
import { compile, type Unit } from './toolchain.js';
import type { VariantTraits } from './variants.js';

export const LIBRARY = packagePath('harness', 'lib');
export const HARDENED = packagePath('harness', 'hardened');
export const KERNEL = packagePath('harness', 'kernel');
export const KERNEL_INCLUDES = [KERNEL, LIBRARY];

/** The servers that the runtime library itself calls. */
const LIBRARY_SERVERS = ['sched', 'buffers', 'storage'];

/** What the components of one image are compiled with. */
export interface ImageInputs {
  stubs: Stubs[];
  defines: Unit['defines'];
  compositionFile: string;
}

function sourcesIn(folder: string): string[] {
  return readdirSync(folder)
    .filter((file) => /\.[cS]$/.test(file))
    .sort()
    .map((file) => join(folder, file));
}

/** Makes a unit part of a hardened service, or of the kernel beneath one. */
export function hardenedUnit(plain: Unit): Unit {
  return { ...plain, includes: [...plain.includes, HARDENED], defines: { ...plain.defines, SG_HARDENED: 1 } };
}

export function compileKernel({ twoCopies }: VariantTraits): Promise<string[]> {
  const sources = [...sourcesIn(KERNEL), join(LIBRARY, 'string.c')];
  if (twoCopies) sources.push(join(HARDENED, 'kernel-inbox.c'), join(HARDENED, 'kernel-restart.c'));
  const units = sources.map((source): Unit => ({ source, includes: KERNEL_INCLUDES }));
  return Promise.all((twoCopies ? units.map(hardenedUnit) : units).map(compile));
}

export function unit(
  source: string,
  visible: Pick<Stubs, 'folder'>[],
  defines?: Unit['defines'],
  home?: string,
): Unit {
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

export function libraryUnits(stubs: Stubs[]): Unit[] {
  const visible = stubs.filter(({ server }) => LIBRARY_SERVERS.includes(server.name));
  return sourcesIn(LIBRARY).map((source) => unit(source, visible));
}

/** The stubs of the interface that a component serves, if any, and of those that it calls. */
export function stubsOf(component: Component, stubs: Stubs[]): { own: Stubs[]; used: Stubs[] } {
  return {
    own: stubs.filter(({ server }) => server === component),
    used: stubs.filter(({ server }) => component.calls.includes(server.name)),
  };
}

export function sourceUnits(component: Component, { stubs, defines, compositionFile }: ImageInputs): Unit[] {
  const { own, used } = stubsOf(component, stubs);
  const all = { ...defines, ...component.defines };
  return component.sources.map((source) => unit(source, [...own, ...used], all, dirname(compositionFile)));
}

/** The table of a component's `files`, if it has any. */
export async function fileUnits({ files }: Component): Promise<Unit[]> {
  if (!files) return [];
  const source = await embedFiles(files);
  return [{ source, includes: [LIBRARY], aliases: { [dirname(source)]: 'generated/' } }];
}

/** An object of no size. Text is linked in the order of its objects, so the symbol marks where a part begins. */
function marker(symbol: string): Unit {
  return {
    source: join(LIBRARY, 'marker.inc'),
    includes: [],
    flags: ['-xassembler-with-cpp', `-DMARKER=${symbol}`],
  };
}

/** In the order of linking. The library follows them. */
export async function compileComponent(component: Component, inputs: ImageInputs): Promise<string[]> {
  const { own, used } = stubsOf(component, inputs.stubs);
  // Every client of an interface must agree on its tables, so stubs see only the image's defines.
  const stub = (source: string, of: Stubs): Unit =>
    unit(source, [of], inputs.defines, dirname(inputs.compositionFile));
  const clients = (ofApplications: boolean): Unit[] =>
    used
      .filter(({ server }) => isApplication(server) === ofApplications)
      .map((each) => stub(each.clientSource, each));
  const units = [
    ...sourceUnits(component, inputs),
    ...own.map((each) => stub(each.serverSource, each)),
    ...clients(true),
    marker(TEXT_MARKERS.stubs),
    ...clients(false),
    marker(TEXT_MARKERS.library),
    ...(await fileUnits(component)),
  ];
  return Promise.all(units.map(compile));
}
