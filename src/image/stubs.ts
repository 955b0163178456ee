/** Runs the IDL compiler for a component's interface, and picks each variant's stubs. */
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { analyse, emit, emitHardened, formatDiagnostic, LIMITS } from '../idl/index.js';
import { UserError } from '../support/errors.js';
import { cachedFolder } from '../support/folder-cache.js';
import { readText } from '../support/text.js';
import type { CompositionSpec } from './schema.js';
import type { Component } from './system.js';
import type { VariantTraits } from './variants.js';

export interface Stubs {
  interface: string;
  server: Component;
  functions: string[];
  /** Holds the generated files. */
  folder: string;
  clientSource: string;
  serverSource: string;
  /** In a variant with two copies: the stubs that a service links in place of those, and their folder. */
  inCopies?: Pick<Stubs, 'folder' | 'clientSource' | 'serverSource'>;
}

function writeStubs(files: Record<string, string>): Promise<string> {
  return cachedFolder('stubs', files, async (scratch) => {
    for (const [name, text] of Object.entries(files)) await writeFile(join(scratch, name), text);
  });
}

function pick(
  server: Component,
  { stubs }: VariantTraits,
  generated: (suffix: string) => string,
): [string, string] {
  if (!server.service || stubs === 'plain') return [generated('client_base'), generated('server_base')];
  if (stubs === 'generated') return [generated('client'), generated('server')];
  if (!server.c3) {
    throw new UserError(
      `service "${server.name}" names no "c3" stubs; build it as superglue, hardened or base`,
    );
  }
  const missing = [server.c3.client, server.c3.server].find((file) => !existsSync(file));
  if (missing) throw new UserError(`service "${server.name}": ${missing} does not exist`);
  return [server.c3.client, server.c3.server];
}

export async function generateStubs(
  server: Component,
  idl: string,
  traits: VariantTraits,
  without: CompositionSpec['without'] = [],
): Promise<Stubs> {
  const source = readText(idl, LIMITS.sourceBytes);
  const { model, diagnostics } = analyse(source, idl);
  if (!model) throw new UserError(diagnostics.map(formatDiagnostic).join('\n'));

  const folder = await writeStubs(emit(model, { without }));
  const [clientSource, serverSource] = pick(server, traits, (suffix) =>
    join(folder, `${model.name}_${suffix}.c`),
  );
  const functions = model.functions.map(({ name }) => name);
  const stubs = { interface: model.name, server, functions, folder, clientSource, serverSource };
  if (!traits.twoCopies) return stubs;

  const wrappers = await writeStubs(emitHardened(model));
  const wrapperOf = (stub: string): string => join(wrappers, `${basename(stub, '.c')}_hardened.c`);
  return {
    ...stubs,
    inCopies: {
      folder: wrappers,
      clientSource: wrapperOf(clientSource),
      serverSource: wrapperOf(serverSource),
    },
  };
}
