import { cpus, hostname } from 'node:os';
import { compilerVersion } from '../image/index.js';
import type { TargetSpec } from '../inject/types.js';
import { type ArchitectureName, qemuProgram } from '../qemu/architectures.js';
import { toolVersion } from '../support/tools.js';
import { VERSION } from '../support/version.js';

type Needs = Pick<TargetSpec, 'kind' | 'settings'>;

/** The version of each QEMU program that these target specs need, by its name. */
export async function qemuVersions(recipes: readonly Needs[]): Promise<Record<string, string>> {
  const programs = [
    ...new Set(recipes.map(({ settings }) => qemuProgram((settings.arch ?? 'i386') as ArchitectureName))),
  ].sort();
  return Object.fromEntries(await Promise.all(programs.map(async (name) => [name, await toolVersion(name)])));
}

/** What made a run, as the store keeps it. */
export async function provenanceOf(recipes: readonly Needs[]): Promise<Record<string, string>> {
  const built = recipes.some(({ kind }) => kind === 'system');
  return {
    superglue: VERSION,
    qemu: [...new Set(Object.values(await qemuVersions(recipes)))].join('; '),
    ...(built && { compiler: await compilerVersion() }),
    node: process.version,
    host: hostname(),
    cpu: cpus()[0]?.model ?? 'unknown',
  };
}
