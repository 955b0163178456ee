/** All that `compile` writes for a port: the generated stubs, and the runtime that they need. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { emit, emitLinked, type InterfaceModel, PORTS, type Port } from '../../idl/index.js';
import { UserError } from '../../support/errors.js';
import { packagePath } from '../../support/paths.js';

type Files = Record<string, string>;
type Side = 'client' | 'server';

/** The files of harness/lib that are the same on every port. */
const PORTABLE: Record<Side, readonly string[]> = {
  client: ['track.c', 'track_walk.c'],
  server: ['slots.h'],
};
const PORTABLE_HEADERS: readonly string[] = [
  'marshal.h',
  'sg_base.h',
  'sg_port.h',
  'track.h',
  'track_doubt.h',
  'track_walk.h',
];

function read(folder: string, names: readonly string[]): Files {
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), 'utf8')]));
}

function sourcesIn(folder: string): Files {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return read(folder, names.filter((name) => /\.[chS]$/.test(name)).sort());
}

function runtime(port: Port, side: Side): Files {
  const folders = ['common', port.name].flatMap((name) => [
    packagePath('ports', name),
    packagePath('ports', name, side),
  ]);
  const portable = read(packagePath('harness', 'lib'), [...PORTABLE_HEADERS, ...PORTABLE[side]]);
  return Object.assign(portable, ...folders.map(sourcesIn));
}

function merge(parts: Files[], folder = ''): Files {
  const all: Files = {};
  for (const [name, text] of parts.flatMap((part) => Object.entries(part))) {
    const path = join(folder, name);
    if (path in all)
      throw new UserError(
        `two files would be written as ${path}; rename an interface with \`service = NAME\``,
      );
    all[path] = text;
  }
  return all;
}

/** By their paths below the output folder. */
export function portFiles(models: InterfaceModel[], port: Port, recovers = true): Files {
  if (port === PORTS.bundled) return merge(models.map((model) => emit(model)));
  const stubs = models.map((model) => emitLinked(model, port, recovers));
  const side = (name: Side): Files => merge([...stubs.map((each) => each[name]), runtime(port, name)], name);
  return { ...side('server'), ...side('client') };
}
