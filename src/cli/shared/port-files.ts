/** All that `compile` writes for a port: the generated stubs, and the runtime that they need. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { emit, emitLinked, type InterfaceModel, PORTS, type Port } from '../../idl/index.js';
import { UserError } from '../../support/errors.js';
import { packagePath } from '../../support/paths.js';

type Files = Record<string, string>;
type PortSide = 'client' | 'server';

/** The files of harness/lib that are the same on every port. */
const PORTABLE: Record<PortSide, readonly string[]> = {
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

/** What the port adds to the operating system itself, with the headers of the port's that this includes. */
function systemPart(port: Port): Files {
  const own = sourcesIn(packagePath('ports', port.name, 'system'));
  const included = Object.entries(sourcesIn(packagePath('ports', port.name))).filter(([name]) =>
    Object.values(own).some((text) => text.includes(`#include "${name}"`)),
  );
  return merge([own, Object.fromEntries(included)], 'system');
}

function runtime(port: Port, side: PortSide, recovers: boolean): Files {
  const folders = ['common', port.name].flatMap((name) => [
    packagePath('ports', name),
    packagePath('ports', name, side),
  ]);
  const portable = read(packagePath('harness', 'lib'), [...PORTABLE_HEADERS, ...PORTABLE[side]]);
  const files: Files = Object.assign(portable, ...folders.map(sourcesIn));
  if (!recovers) files['sg_config.h'] += '\n#define SG_NO_RECOVERY\n';
  return files;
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
  if (port.servesOne && models.length > 1) {
    throw new UserError(
      `a server has one interface on the ${port.name} port; compile each file to a folder of its own`,
    );
  }
  const stubs = models.map((model) => emitLinked(model, port, recovers));
  const side = (name: PortSide): Files =>
    merge([...stubs.map((each) => each[name]), runtime(port, name, recovers)], name);
  return { ...side('server'), ...side('client'), ...systemPart(port) };
}
