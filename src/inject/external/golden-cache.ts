/** Golden runs are kept by the content of all that they depend on. */
import { readdirSync, readFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { buildStepper } from '../../qemu/stepper.js';
import { cachedFolder } from '../../support/folder-cache.js';
import { VERSION } from '../../support/version.js';
import { AddressSpaces } from './address-spaces.js';
import { type GoldenFacts, runGolden } from './golden.js';
import type { Launcher } from './launcher.js';
import type { Program } from './program.js';
import type { Window } from './window.js';

/** All that an experiment needs. */
export interface Golden extends Omit<GoldenFacts, 'output' | 'spaces'>, Window, Launcher {
  output: Buffer;
}

async function readWords(path: string): Promise<Uint32Array> {
  const bytes = await readFile(path);
  return new Uint32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
}

/** The code that made a golden run is among the things that it depends on. */
function ownSources(): string[] {
  const folder = new URL('.', import.meta.url);
  return readdirSync(folder).map((name) => readFileSync(new URL(name, folder), 'utf8'));
}

export async function loadGolden(program: Program): Promise<Golden> {
  const { recipe, settings } = program;
  const build = await buildStepper(`qemu-system-${settings.arch}`);
  const hashes = Object.entries(recipe.files).map(([role, { sha256 }]) => [role, sha256]);
  const folder = await cachedFolder(
    'golden-external',
    [VERSION, ownSources(), build, hashes, settings],
    async (scratch) => {
      const { codeIndex, steps, ...facts } = await runGolden(
        program,
        build,
        join(scratch, 'snapshots.qcow2'),
      );
      await writeFile(join(scratch, 'facts.json'), JSON.stringify(facts));
      await writeFile(join(scratch, 'code-index'), codeIndex);
      await writeFile(join(scratch, 'steps'), steps);
    },
  );
  const facts: GoldenFacts & Pick<Window, 'code'> = JSON.parse(
    await readFile(join(folder, 'facts.json'), 'utf8'),
  );
  return {
    ...facts,
    program,
    build,
    spaces: new AddressSpaces(program, facts.spaces, false),
    snapshots: facts.checkpoints.length > 0 ? join(folder, 'snapshots.qcow2') : undefined,
    output: Buffer.from(facts.output, 'base64'),
    codeIndex: await readWords(join(folder, 'code-index')),
    steps: await readWords(join(folder, 'steps')),
  };
}

export function instructionAt({ code, codeIndex }: Golden, instruction: number): Window['code'][number] {
  const found = code[codeIndex[instruction] ?? -1];
  if (!found) throw new RangeError(`instruction ${instruction} is outside the window of ${codeIndex.length}`);
  return found;
}
