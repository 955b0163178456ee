import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { hex } from '../../src/support/hex.js';
import { readElf } from '../../src/symbols/elf.js';
import { sourceLines, variableFinder } from '../../src/symbols/lines.js';
import { lookUp } from '../../src/symbols/lookup.js';
import { listFunctions } from '../../src/symbols/names.js';
import { isReferenced } from '../../src/symbols/references.js';
import { sourceNamesOf } from '../../src/symbols/source-names.js';
import { firmwareShop } from '../inject/external/firmware.js';

const shop = firmwareShop();
const build = async (flags) => readElf(join(shop.folder, await shop.cortexM(flags)));
const addressOf = (elf, name) => elf.symbols.find((symbol) => symbol.name === name).address;
const found = (elf, text) =>
  lookUp([elf], text).found.map(({ raw, inlined }) => (inlined ? `${raw} in ${inlined.into}` : raw));

test.each(['-gdwarf-2', '-gdwarf-4 -ffunction-sections', '-gdwarf-5 -gz', '-flto'])(
  'with %s, each instruction has the function and line that addr2line gives',
  async (flags) => {
    const elf = await build(`-O3 ${flags} clone.c`);
    const addresses = elf.symbols
      .filter(({ kind, weak }) => kind === 'function' && !weak)
      .flatMap(({ address, size }) =>
        Array.from({ length: size / 2 }, (_, index) => address + BigInt(2 * index)),
      );
    const { stdout } = await shop.run(
      `arm-none-eabi-addr2line -fsp -e ${basename(elf.path)} ${addresses.map(hex).join(' ')}`,
    );
    const ours = (await sourceLines(elf, addresses)).map(
      (each) => `${each.function} at ${basename(each.file)}:${each.line}`,
    );
    // It takes a file of link-time optimisation for one named <artificial>.
    const plain = (line) => (flags === '-flto' ? line.replace(/ at .*:/, ':') : line);
    expect(ours.map(plain)).toEqual(
      stdout
        .replace(/ \(disc.*/g, '')
        .split('\n')
        .map(plain),
    );
    expect(ours.join()).toContain('mix at clone.c:5');
  },
);

test.each(['-gdwarf-4', '-gdwarf-5'])(
  'with %s, the lines of discarded code are not given to the code at address 0',
  async (flag) => {
    const elf = await build(`${flag} -ffunction-sections -Wl,--gc-sections unused.c gcmain.c`);
    const lines = await sourceLines(
      elf,
      ['work', 'main', 'kept'].map((name) => addressOf(elf, name)),
    );
    expect(lines.map((each) => `${each.function} ${basename(each.file)}:${each.line}`)).toEqual([
      'work sum.h:2',
      'main gcmain.c:3',
      'kept unused.c:11',
    ]);
    expect(found(elf, 'never_called')).toEqual([]);
  },
);

test('a name means its clones and inlined copies, and a pattern means all that it matches', async () => {
  const elf = await build('-O3 clone.c');
  expect(found(elf, 'scaled')).toEqual(['scaled.constprop.0']);
  expect(found(elf, 'mix')).toEqual(['mix', 'mix in main']);
  expect(found(elf, 'clone.c:m??')).toEqual(['mix', 'mix in main']);
  expect(found(elf, 'start.c:*ass')).toEqual(['pass']);
  expect(found(elf, 'lone.c:mix')).toEqual([]);
  expect(listFunctions(elf).filter(({ reliable }) => !reliable)).toMatchObject([{ name: 'mix' }]);
  expect((await sourceLines(elf, [addressOf(elf, 'nmi')]))[0].function).toBe('crashed');
});

test('C++ goes by its names in the source', async () => {
  const elf = await build('-fno-exceptions cpp.cpp');
  for (const text of ['app::Summer::total', 'Summer::total', 'total', 'app::Summer::total( int )', 'app::S*'])
    expect(found(elf, text)).toEqual(['_ZN3app6Summer5totalEi']);
  expect(variableFinder(elf)(addressOf(elf, '_ZN3app5tableE') + 5n)).toEqual({
    name: 'app::table',
    offset: 5,
  });
});

test('Rust names lose their hashes, and clones their suffixes', () => {
  const names = {
    _ZN1r5maths5total17h0123456789abcdefE: 'r::maths::total',
    '_ZN1r5maths5total17h0123456789abcdefE.llvm.123': 'r::maths::total',
    _RNvNtCs1234_1r5maths5total: 'r::maths::total',
    '_ZN3app3sumEi.part.0.isra.0': 'app::sum',
    'tick.cold': 'tick',
    'counter.12': 'counter',
    _Reset: '_Reset',
  };
  const sourceName = sourceNamesOf(Object.keys(names));
  expect(Object.keys(names).map((symbol) => sourceName(symbol).name)).toEqual(Object.values(names));
});

test('damaged debugging information costs lines, and never the names of functions', async () => {
  const elf = await build('-O3 clone.c');
  const whole = readFileSync(elf.path);
  const start = whole.indexOf(elf.debugSection('.debug_info'));
  const end = whole.indexOf(elf.debugSection('.debug_str'));
  const path = join(shop.folder, 'damaged.elf');
  const changes = fc.array(fc.tuple(fc.integer({ min: start, max: end }), fc.nat(255)), { minLength: 1 });
  const damage = fc.asyncProperty(changes, async (list) => {
    const bytes = Buffer.from(whole);
    for (const [at, value] of list) bytes[at] = value;
    writeFileSync(path, bytes);
    expect((await sourceLines(readElf(path), [addressOf(elf, 'pass')]))[0].function).toBe('pass');
  });
  await fc.assert(damage, { seed: 1, numRuns: 200 });
});

test('code that really is at address 0 keeps its lines beside discarded code, with lld too', async () => {
  await shop.run('arm-none-eabi-gcc -mcpu=cortex-m3 -O2 -g -ffunction-sections -c unused.c at-zero.s');
  const elf = readElf(
    join(shop.folder, await shop.build('ld.lld --gc-sections -T link.ld unused.o at-zero.o')),
  );
  const lines = await sourceLines(elf, [0n, 2n, addressOf(elf, 'kept')]);
  expect(lines.map((each) => `${each.function} ${basename(each.file)}:${each.line}`)).toEqual([
    'reset at-zero.s:6',
    'reset at-zero.s:7',
    'kept unused.c:11',
  ]);
});

test.each(['cortexM', 'cortexA', 'riscv', 'i386'])(
  'on %s, a function whose calls were inlined or dropped is found without DWARF',
  async (board) => {
    const elf = readElf(join(shop.folder, await shop[board]('-g0 split.c')));
    // Whether `tick` is inlined depends on the architecture.
    const unreferenced = elf.symbols.filter(
      (symbol) => symbol.kind === 'function' && !isReferenced(elf, symbol),
    );
    expect(
      unreferenced
        .map(({ name }) => name)
        .filter((name) => name !== 'tick')
        .sort(),
    ).toEqual(['nothing', 'panic']);
  },
);
