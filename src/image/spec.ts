/** Finds and reads composition files. Every path in what it returns is absolute. */
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, extname, resolve } from 'node:path';
import { UserError } from '../support/errors.js';
import { packagePath } from '../support/paths.js';
import { describeUnknown } from '../support/suggest.js';
import { readYaml } from '../support/yaml.js';
import { type ComponentSpec, type CompositionSpec, componentSchema, compositionSchema } from './schema.js';

export function bundledImages(): string[] {
  return readdirSync(packagePath('qemu-images'))
    .filter((file) => file.endsWith('.yaml'))
    .map((file) => basename(file, '.yaml'))
    .sort();
}

export function bundledComponents(): string[] {
  return readdirSync(packagePath('harness', 'components')).sort();
}

/** A bundled name wins, so that a stray file called `fs` cannot change what a campaign measures. */
export function findComposition(nameOrPath: string, from = '.'): string {
  if (bundledImages().includes(nameOrPath)) return packagePath('qemu-images', `${nameOrPath}.yaml`);
  const file = resolve(from, nameOrPath);
  if (existsSync(file) && statSync(file).isFile()) return file;
  if (existsSync(file)) throw new UserError(`${nameOrPath} is not a composition file`);
  if (/[./]/.test(nameOrPath)) throw new UserError(`there is no composition file at ${file}`);
  throw new UserError(`no such file, and ${describeUnknown('bundled image', nameOrPath, bundledImages())}`);
}

function withAbsolutePaths(spec: ComponentSpec, file: string): ComponentSpec {
  const at = (path: string): string => resolve(dirname(file), path);
  return {
    ...spec,
    ...(spec.interface && { interface: at(spec.interface) }),
    ...(spec.sources && { sources: spec.sources.map(at) }),
    ...(spec.files && { files: at(spec.files) }),
    ...(spec.c3 && { c3: { client: at(spec.c3.client), server: at(spec.c3.server) } }),
  };
}

export function readBundledComponent(name: string): ComponentSpec | null {
  if (!bundledComponents().includes(name)) return null;
  const file = packagePath('harness', 'components', name, 'component.yaml');
  return withAbsolutePaths(readYaml(file, componentSchema), file);
}

function readComponent(spec: ComponentSpec, file: string): ComponentSpec {
  const inherited = spec.use ? readBundledComponent(spec.use) : {};
  if (!inherited) {
    throw new UserError(
      `${file}: "use: ${spec.use}" names no bundled component; there are ${bundledComponents().join(', ')}`,
    );
  }
  return { ...inherited, ...withAbsolutePaths(spec, file) };
}

export function readComposition(file: string, extending: string[] = []): CompositionSpec & { name: string } {
  if (extending.includes(file)) throw new UserError(`${file}: "extends" leads back to this file`);
  const spec = readYaml(file, compositionSchema);
  const parent: CompositionSpec = spec.extends
    ? readComposition(findComposition(spec.extends, dirname(file)), [...extending, file])
    : {};
  const own = Object.entries(spec.components ?? {}).map(([name, component]) => [
    name,
    readComponent(component, file),
  ]);
  return {
    ...parent,
    ...spec,
    name: spec.name ?? basename(file, extname(file)),
    defines: { ...parent.defines, ...spec.defines },
    components: { ...parent.components, ...Object.fromEntries(own) },
  };
}
