/** Composition → stubs → objects → one ELF a component → a multiboot kernel that carries them all. */
import { cp, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../support/errors.js';
import { cachedFolder } from '../support/folder-cache.js';
import { sha256 } from '../support/hash.js';
import { compileCopies } from './copies.js';
import { kernelConfig } from './kernel-config.js';
import { baseOf, linkerScript, readHeader } from './layout.js';
import { type ComponentManifest, type Manifest, settingsOf } from './manifest.js';
import {
  checkedPartOf,
  compileCheckedLibrary,
  compileComponent,
  compileKernel,
  fileUnits,
  type ImageInputs,
  KERNEL,
  KERNEL_INCLUDES,
  libraryUnits,
} from './objects.js';
import type { CompositionSpec } from './schema.js';
import { findComposition, readComposition } from './spec.js';
import { generateStubs, type Stubs } from './stubs.js';
import { type Component, isApplication, resolveSystem, type System } from './system.js';
import { compile, compileInPlace, link, runBuildTool } from './toolchain.js';
import { VARIANT_TRAITS, VARIANTS, type Variant, type VariantTraits } from './variants.js';

export interface Image {
  name: string;
  variant: Variant;
  /** SHA-256 of the kernel ELF, which holds all that the guest runs. */
  hash: string;
  /** Holds the kernel, each component's ELF, and the stubs under `generated/`. */
  dir: string;
  kernel: string;
  manifest: Manifest;
}

/** Each replaces the composition's own; `defines` adds to its own. */
export type BuildOptions = Pick<CompositionSpec, 'target' | 'without' | 'defines'>;

interface Part {
  component: Component;
  script: string;
  objects: string[];
}

async function generateAll(
  system: System,
  traits: VariantTraits,
  without: BuildOptions['without'],
): Promise<Stubs[]> {
  const stubs = await Promise.all(
    system.components.flatMap((server) =>
      server.interface ? [generateStubs(server, server.interface, traits, without)] : [],
    ),
  );
  const twin = stubs.find(
    (each, index) => stubs.findIndex((other) => other.interface === each.interface) < index,
  );
  if (twin) throw new UserError(`two components provide an interface called "${twin.interface}"`);
  return stubs;
}

async function linkComponent({ component: { name }, script, objects }: Part, dir: string): Promise<void> {
  await writeFile(join(dir, `${name}.ld`), script);
  await link(`${name}.ld`, objects, `${name}.elf`, dir, `link component "${name}"`);
  await runBuildTool('objcopy', ['-O', 'binary', `${name}.elf`, `${name}.bin`], dir, `extract "${name}"`);
}

async function describe(component: Component, stubs: Stubs[], dir: string): Promise<ComponentManifest> {
  const header = readHeader(await readFile(join(dir, `${component.name}.bin`)));
  return {
    name: component.name,
    id: component.id,
    elf: `${component.name}.elf`,
    service: Boolean(component.service),
    application: isApplication(component),
    functions: stubs.find(({ server }) => server === component)?.functions ?? [],
    text: { start: baseOf(component), end: header.textEnd },
    data: { start: header.dataStart, end: header.bssEnd },
  };
}

function checkVariant(variant: string): Variant {
  const known = VARIANTS.find((each) => each === variant);
  if (!known) throw new UserError(`no variant "${variant}": expected one of ${VARIANTS.join(', ')}`);
  return known;
}

export async function buildImage(
  nameOrPath: string,
  variantName: string,
  options: BuildOptions = {},
): Promise<Image> {
  const variant = checkVariant(variantName);
  const traits = VARIANT_TRAITS[variant];
  const file = findComposition(nameOrPath);
  const written = readComposition(file);
  const composition = { ...written, ...options, defines: { ...written.defines, ...options.defines } };
  const system = resolveSystem(composition, file);
  const settings = settingsOf(composition, variant);
  const stubs = await generateAll(system, traits, composition.without);

  const [kernelObjects, library, checkedLibrary] = await Promise.all([
    compileKernel(traits),
    Promise.all(libraryUnits(stubs).map(compile)),
    traits.checked ? compileCheckedLibrary(stubs) : [],
  ]);
  const image: ImageInputs = { stubs, defines: composition.defines, compositionFile: file };
  const objectsOf = async (component: Component): Promise<string[]> => {
    if (!component.service || !traits.twoCopies)
      return [
        ...(await compileComponent(component, image, checkedPartOf(component, traits))),
        ...checkedLibrary,
        ...library,
      ];
    // The files are read-only, so one table serves both copies.
    const files = await Promise.all((await fileUnits(component)).map(compile));
    return [...(await compileCopies(component, system, image)), ...files];
  };
  const parts = await Promise.all(
    system.components.map(async (component): Promise<Part> => {
      const bindings = stubs.filter(({ server }) => component.calls.includes(server.name));
      return {
        component,
        script: linkerScript(component, system, bindings, traits, checkedPartOf(component, traits)),
        objects: await objectsOf(component),
      };
    }),
  );
  const config = kernelConfig(system, settings, traits);
  const kernelScript = join(KERNEL, 'kernel.ld');

  // An object's path is a hash of its inputs, so these name all that goes into the image.
  const inputs = [parts, kernelObjects, config, await readFile(kernelScript, 'utf8')];
  const dir = await cachedFolder('images', inputs, async (scratch) => {
    const links = parts.map((part) => linkComponent(part, scratch));
    // A failure removes the folder, so the other links must be done with it first.
    await Promise.allSettled(links);
    await Promise.all(links);
    for (const { folder } of stubs.flatMap((each) => (each.inCopies ? [each, each.inCopies] : [each])))
      await cp(folder, join(scratch, 'generated'), { recursive: true });
    await writeFile(join(scratch, 'config.c'), config);
    const configObject = await compileInPlace('config.c', KERNEL_INCLUDES, scratch);
    await link(kernelScript, [...kernelObjects, configObject], 'kernel.elf', scratch, 'link the kernel');
  });

  const kernel = join(dir, 'kernel.elf');
  const manifest: Manifest = {
    name: composition.name,
    variant,
    target: composition.target ?? null,
    settings,
    components: await Promise.all(system.components.map((component) => describe(component, stubs, dir))),
    threads: system.components.flatMap(({ name, threads }) =>
      threads.map(({ id, entry, priority }) => ({ id, entry, component: name, priority })),
    ),
  };
  return { name: composition.name, variant, hash: sha256(await readFile(kernel)), dir, kernel, manifest };
}
