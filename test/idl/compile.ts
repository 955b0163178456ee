import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { expect, onTestFinished } from 'vitest';
import { analyse, emit, formatDiagnostic, summarize } from '../../src/idl/index.js';
import { packagePath } from '../../src/support/paths.js';

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'superglue-idl-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

export function modelOf(source, file = 'sample.idl') {
  const { model, diagnostics } = analyse(source, file);
  if (!model) throw new Error(`${source}\n${diagnostics.map(formatDiagnostic).join('\n')}`);
  return model;
}

export const load = (path) => modelOf(readFileSync(path, 'utf8'), path);

/** Compiles every stub, and has the C compiler confirm the record size that `check` reports. */
export async function expectToCompile(model, options = {}, folder = scratch()) {
  const files = emit(model, options);
  if (model.naming !== 'none' && !options.without) {
    files[`${model.name}_client.c`] +=
      `_Static_assert(sizeof(struct sg_record) == ${summarize(model).trackedBytes}, "");\n`;
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const flags = [
    '-m32',
    '-std=gnu11',
    process.env.IDL_EFFORT ? '-O2' : '-O0',
    '-ffreestanding',
    '-Wall',
    '-Wextra',
    '-Werror',
    '-S',
  ];
  const sources = Object.keys(files).filter((name) => name.endsWith('.c'));
  const { stderr } = await execa('gcc', [...flags, `-I${packagePath('harness', 'lib')}`, ...sources], {
    cwd: folder,
    reject: false,
  });
  expect(stderr).toBe('');
}
