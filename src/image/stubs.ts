/** Runs the IDL compiler for a component's interface, and picks each variant's stubs. */
import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { analyse, emit, formatDiagnostic, LIMITS } from '../idl/index.js';
import { UserError } from '../support/errors.js';
import { cachedFolder } from '../support/folder-cache.js';
import { readText } from '../support/text.js';
import type { CompositionSpec, Variant } from './schema.js';
import type { Component } from './system.js';

export interface Stubs {
  interface: string;
  server: Component;
  functions: string[];
  /** Holds the generated files. */
  folder: string;
  clientSource: string;
  serverSource: string;
}

function pick(server: Component, variant: Variant, generated: (suffix: string) => string): [string, string] {
  if (!server.service || variant === 'base') return [generated('client_base'), generated('server_base')];
  if (variant === 'superglue') return [generated('client'), generated('server')];
  if (!server.c3) {
    throw new UserError(`service "${server.name}" names no "c3" stubs; build it as superglue or base`);
  }
  const missing = [server.c3.client, server.c3.server].find((file) => !existsSync(file));
  if (missing) throw new UserError(`service "${server.name}": ${missing} does not exist`);
  return [server.c3.client, server.c3.server];
}

export async function generateStubs(
  server: Component,
  idl: string,
  variant: Variant,
  without: CompositionSpec['without'] = [],
): Promise<Stubs> {
  const source = readText(idl, LIMITS.sourceBytes);
  const { model, diagnostics } = analyse(source, idl);
  if (!model) throw new UserError(diagnostics.map(formatDiagnostic).join('\n'));

  const files = emit(model, { without });
  const folder = await cachedFolder('stubs', files, async (scratch) => {
    for (const [name, text] of Object.entries(files)) await writeFile(join(scratch, name), text);
  });
  const [clientSource, serverSource] = pick(server, variant, (suffix) =>
    join(folder, `${model.name}_${suffix}.c`),
  );
  const functions = model.functions.map(({ name }) => name);
  return { interface: model.name, server, functions, folder, clientSource, serverSource };
}
