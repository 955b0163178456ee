/** Builds the small guests that the tests inject into. */
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll } from 'vitest';
import { externalTargetSchema } from '../../../src/inject/external/target/schema.js';
import { externalSpec } from '../../../src/inject/external/target/spec.js';
import { prepareTarget } from '../../../src/inject/prepare.js';
import { sweep } from '../../../src/inject/sweep.js';
import { packagePath } from '../../../src/support/paths.js';

export const PASS_OR_WRONG = [
  { symbol: 'pass', outcome: 'ok' },
  { symbol: 'wrong', outcome: 'propagated' },
];

export const flip = (instruction, location, bit) => ({
  model: 'single-bit',
  instruction,
  flips: [{ location, bit }],
});

/** Each fault's "outcome cause". */
export async function endings(prepared, faults, engine?) {
  return (await sweep(prepared, faults, engine)).map(({ verdict }) => `${verdict.outcome} ${verdict.cause}`);
}

/** A copy of the sources, in a folder whose name has a space and a comma. */
export function workshop(sources = 'test/inject/external/fixtures') {
  const folder = mkdtempSync(join(tmpdir(), 'my guests, '));
  cpSync(packagePath(sources), folder, { recursive: true });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const run = (command: string) => {
    const [tool, ...args] = command.split(' ');
    return execa(tool, args, { cwd: folder });
  };
  const recipe = (target) => externalSpec(externalTargetSchema.parse({ name: 'guest', ...target }), folder);
  const x86 = (output, flags) =>
    run(
      `x86_64-linux-gnu-gcc -g -nostdlib -static -no-pie -Wl,--build-id=none,-z,noexecstack -o ${output} ${flags}`,
    );
  return {
    folder,
    run,
    recipe,
    x86,
    prepared: async (target) => prepareTarget(recipe(target)),
    i386: (output, flags) => x86(output, `-m32 -Wl,-Ttext-segment=0x100000 ${flags}`),
    async cross(prefix, name, assembler, linker) {
      await run(`${prefix}as ${assembler} -o ${name}.o ${name}.s`);
      await run(`${prefix}ld ${linker} -o ${name}.elf ${name}.o`);
    },
  };
}
