/** Every verdict of the newer models is compared with that of a GDB script that single-steps a QEMU of its own. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { sweep } from '../../../src/inject/sweep.js';
import type { Fault } from '../../../src/inject/types.js';
import { requireGdb } from '../../../src/qemu/gdb/real-gdb.js';
import { readElf } from '../../../src/symbols/elf.js';
import { workshop } from '../external/guests.js';
import { BUDGET, drawn, FIXTURES, GUESTS } from './guests.js';

const SAMPLES = Number(process.env.SUPERGLUE_TEST_SAMPLES ?? 16);
const shop = workshop(FIXTURES);

async function plainGdb(name: keyof typeof GUESTS, faults: Fault[]): Promise<string[]> {
  const { arch, qemu, ram } = GUESTS[name];
  const { symbols } = readElf(join(shop.folder, `${name}.elf`));
  const at = (wanted: string): number => Number(symbols.find((symbol) => symbol.name === wanted)?.address);
  const flags = '-nodefaults -display none -S -gdb stdio';
  const job = {
    connect: `target remote | exec setpriv --pdeathsig KILL qemu-system-${arch} ${qemu.join(' ')} ${flags}`,
    begin: at('begin'),
    endings: { pass: at('pass'), wrong: at('wrong'), crashed: at('crashed') },
    thumb: name === 'thumb',
    budget: BUDGET,
    ram,
    faults,
  };
  writeFileSync(join(shop.folder, 'job.py'), `import json\njob = json.loads('${JSON.stringify(job)}')\n`);
  const args = ['-batch', '-nx', '-x', 'job.py', '-x', 'oracle.py', `${name}.elf`];
  const { stdout, stderr } = await execa(requireGdb(arch), args, {
    cwd: shop.folder,
    timeout: 15_000 * SAMPLES,
    killSignal: 'SIGKILL',
  });
  const outcomes = Array.from(stdout.matchAll(/^outcome (\w+)/gm), ([, outcome]) => outcome);
  expect(outcomes.length, stderr.slice(-2000)).toBe(faults.length);
  return outcomes;
}

test.each(['x86', 'thumb', 'riscv'] as const)(
  'on %s, each verdict is that of plain GDB',
  async (name) => {
    await GUESTS[name].build(shop);
    const prepared = await shop.prepared(GUESTS[name].target);
    const faults = [
      ...drawn(prepared, 'skip', 'all'),
      ...drawn(prepared, 'skip', Math.ceil(SAMPLES / 2), { skipCount: [2, 3] }),
      ...drawn(prepared, 'double-skip', Math.ceil(SAMPLES / 2), { skipGap: 6 }),
      ...drawn(prepared, 'register-set', SAMPLES),
      ...drawn(prepared, 'instruction-bit', 2 * SAMPLES),
      ...drawn(prepared, 'burst', SAMPLES, { burstBits: 3 }),
      ...drawn(prepared, 'stuck-at', SAMPLES),
      ...drawn(prepared, 'double', SAMPLES),
    ];
    const ours = (await sweep(prepared, faults)).map(({ verdict }) => verdict.outcome);
    const theirs = await plainGdb(name, faults);
    const differing = faults.flatMap((fault, index) =>
      ours[index] === theirs[index]
        ? []
        : [`${JSON.stringify(fault)} is ${ours[index]}, and under GDB ${theirs[index]}`],
    );
    expect(differing).toEqual([]);
    for (const model of new Set(faults.map((fault) => fault.model))) {
      const seen = new Set(ours.filter((_, index) => faults[index].model === model));
      expect(seen.size, `the outcomes of ${model}`).toBeGreaterThan(1);
    }
  },
  900_000,
);
