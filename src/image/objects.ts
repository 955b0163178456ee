/** Which sources make up the kernel and each component, and how each is compiled. */
import { readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { packagePath } from '../support/paths.js';
import { checkedIfPossible, compileChecked } from './checked/compile.js';
import { embedFiles } from './files.js';
import { type Checked, END_OF_CHECKED_TEXT, TEXT_MARKERS } from './layout.js';
import { checkProbeLayout } from './probe-layout.js';
import type { Stubs } from './stubs.js';
import { type Component, isApplication } from './system.js';
import { compile, type Unit } from './toolchain.js';
import type { VariantTraits } from './variants.js';

export const LIBRARY = packagePath('harness', 'lib');
export const HARDENED = packagePath('harness', 'hardened');
export const KERNEL = packagePath('harness', 'kernel');
export const KERNEL_INCLUDES = [KERNEL, LIBRARY];

/** The one source of a core component that is never checked. It says why. */
const REBOOT = packagePath('harness', 'components', 'booter', 'reboot.c');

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

/** The kernel's files that only the hardened variant has, and that `checked-kernel.c` does not include. */
const HARDENED_KERNEL = ['kernel-gates.S', 'kernel-inbox.c', 'kernel-repeat.c'];

export async function compileKernel({ checked }: VariantTraits): Promise<string[]> {
  await checkProbeLayout(KERNEL_INCLUDES);
  const sources = [...sourcesIn(KERNEL), join(LIBRARY, 'string.c')];
  if (!checked) return Promise.all(sources.map((source) => compile({ source, includes: KERNEL_INCLUDES })));
  const kernelUnit = (source: string): Unit =>
    hardenedUnit({ source, includes: KERNEL_INCLUDES, defines: { SG_KERNEL: 1 } });
  const whole = join(HARDENED, 'checked-kernel.c');
  const included = readFileSync(whole, 'utf8');
  const plain = [
    ...sources.filter((source) => !included.includes(`"${basename(source)}"`)),
    ...HARDENED_KERNEL.map((file) => join(HARDENED, file)),
  ];
  return Promise.all([...plain.map(kernelUnit).map(compile), compileChecked(kernelUnit(whole), 'kernel')]);
}

export async function compileCheckedLibrary(stubs: Stubs[]): Promise<string[]> {
  const sources = libraryUnits(stubs)
    .filter(({ source }) => source.endsWith('.c'))
    // The checked memcpy() reads its source again, so checked code must move overlapping bytes with the plain one.
    .map((each) => ({ ...each, flags: ['-Dmemmove=sg_unused_memmove'] }));
  const objects = await Promise.all([
    compile({ source: join(HARDENED, 'checked-entry.S'), includes: [LIBRARY] }),
    ...[unit(join(HARDENED, 'checked-library.c'), []), ...sources].map((each) =>
      checkedIfPossible(each, 'library'),
    ),
    compile(marker(END_OF_CHECKED_TEXT)),
  ]);
  return objects.filter((object) => object !== undefined);
}

/** A service has its two copies instead. A user's own sources may hold anything, so they are never checked. */
export function checkedPartOf(component: Component, { checked }: VariantTraits): Checked {
  if (!checked || component.service) return 'nothing';
  const isBundled = component.sources.every((source) => source.startsWith(packagePath('harness')));
  return isBundled && !isApplication(component) ? 'all' : 'stubs';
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
export async function compileComponent(
  component: Component,
  inputs: ImageInputs,
  checked: Checked,
): Promise<string[]> {
  const { own, used } = stubsOf(component, inputs.stubs);
  // Every client of an interface must agree on its tables, so stubs see only the image's defines.
  const stub = (source: string, of: Stubs): Unit =>
    unit(source, [of], inputs.defines, dirname(inputs.compositionFile));
  const clients = (ofApplications: boolean): Unit[] =>
    used
      .filter(({ server }) => isApplication(server) === ofApplications)
      .map((each) => stub(each.clientSource, each));
  const compileIf = (isChecked: boolean) => async (each: Unit) =>
    (isChecked && each.source !== REBOOT && (await checkedIfPossible(each, 'component'))) || compile(each);
  const ownUnits = [...sourceUnits(component, inputs), ...own.map((each) => stub(each.serverSource, each))];
  return Promise.all([
    ...[...ownUnits, ...clients(true)].map(compileIf(checked === 'all')),
    compile(marker(TEXT_MARKERS.stubs)),
    ...clients(false).map(compileIf(checked !== 'nothing')),
    compile(marker(TEXT_MARKERS.library)),
    ...(await fileUnits(component)).map(compile),
  ]);
}
