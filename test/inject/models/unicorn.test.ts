/** Every register flip and every skip of two small guests, as a pruned campaign judges it and as Unicorn does. */
import { join } from 'node:path';
import { execa } from 'execa';
import { beforeAll, expect, test } from 'vitest';
import { planCell } from '../../../src/campaign/planning/plan.js';
import { sweep } from '../../../src/inject/sweep.js';
import { readElf } from '../../../src/symbols/elf.js';
import { THREE_ENDINGS } from '../external/firmware.js';
import { workshop } from '../external/guests.js';

const BUDGET = 200;
const shop = workshop('test/inject/models/fixtures/unicorn');
beforeAll(() => shop.run('gcc -O1 -Wall -Wextra -Werror -o oracle oracle.c -lunicorn'));

/** `firstRegister` is the architecture's number for the first register that takes faults. */
const GUESTS = {
  thumb: {
    prefix: 'arm-none-eabi-',
    assembler: '-mcpu=cortex-m0',
    linker: '-Ttext=0 -e begin',
    keys: { machine: 'microbit' },
    firstRegister: 0,
    points: 28 * (15 * 32 + 1),
  },
  riscv: {
    prefix: 'riscv64-unknown-elf-',
    assembler: '-march=rv32imac_zicsr',
    linker: '-m elf32lriscv -n -Ttext=0x80000000',
    keys: { memory: 16 },
    firstRegister: 1,
    points: 34 * (31 * 32 + 1),
  },
};

/** Each point of the fault space, with the outcome of its class. */
async function judgedPoints(prepared, model) {
  const classes = [...planCell(prepared, model, { seed: 1, samples: 'all', prune: true }).experiments()];
  const live = classes.flatMap(({ dead, fault }) => (dead ? [] : [fault]));
  const verdicts = new Map((await sweep(prepared, live)).map(({ fault, verdict }) => [fault, verdict]));
  return classes.flatMap(({ fault, weight }) =>
    Array.from({ length: weight }, (_, before) => ({
      instruction: fault.instruction - before,
      flip: fault.flips[0],
      outcome: verdicts.get(fault)?.outcome ?? 'undetected',
    })),
  );
}

test.each(Object.keys(GUESTS))(
  'on %s, every flip and every skip ends as it does in Unicorn',
  async (name) => {
    const { prefix, assembler, linker, keys, firstRegister, points: count } = GUESTS[name];
    await shop.cross(prefix, name, assembler, linker);
    await shop.run(`${prefix}objcopy -O binary ${name}.elf ${name}.bin`);
    const prepared = await shop.prepared({
      kernel: `${name}.elf`,
      start: 'begin',
      budget: BUDGET,
      verdicts: THREE_ENDINGS,
      ...keys,
    });
    const points = [
      ...(await judgedPoints(prepared, 'single-bit')),
      ...(await judgedPoints(prepared, 'skip')),
    ];
    expect(points).toHaveLength(count);

    const { symbols } = readElf(join(shop.folder, `${name}.elf`));
    const places = ['begin', 'pass', 'wrong', 'crashed'].map(
      (place) => symbols.find((each) => each.name === place).address,
    );
    const registers = prepared.space.registers.map((register) => register.name);
    const input = points.map(({ instruction, flip }) =>
      flip
        ? `${instruction} ${firstRegister + registers.indexOf(flip.location)} ${flip.bit}`
        : `${instruction} -1 0`,
    );
    const { stdout } = await execa('./oracle', [name, `${name}.bin`, ...places, BUDGET].map(String), {
      cwd: shop.folder,
      input: input.join('\n'),
    });
    const theirs = stdout.split('\n');
    const differing = points.flatMap((point, index) =>
      point.outcome === theirs[index] ? [] : [`${JSON.stringify(point)}, and in Unicorn ${theirs[index]}`],
    );
    expect(differing).toEqual([]);
    expect(new Set(theirs)).toEqual(new Set(['undetected', 'propagated', 'segfault', 'hang']));
  },
);
