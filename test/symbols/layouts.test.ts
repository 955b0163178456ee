/** ELF files whose debugging information is packed or kept elsewhere, or whose sections share addresses. */
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { prepareTarget } from '../../src/inject/prepare.js';
import { pinFiles } from '../../src/support/file-cache.js';
import { readElf } from '../../src/symbols/elf.js';
import { sourceLines } from '../../src/symbols/lines.js';
import { lookUp } from '../../src/symbols/lookup.js';
import { namesOf } from '../../src/symbols/names.js';
import { isOverlayLoaded, splitOverlays } from '../../src/symbols/overlays.js';
import { warningsAbout } from '../../src/symbols/warnings.js';
import { THREE_ENDINGS, tally } from '../inject/external/firmware.js';
import { endings, workshop } from '../inject/external/guests.js';

const CORTEX_M = 'arm-none-eabi-gcc -g -mcpu=cortex-m3 -nostdlib -T link.ld';
const BOARD = { machine: 'mps2-an385', verdicts: THREE_ENDINGS };
const everyInstruction = ({ space }) => [...Array(space.instructions).keys()];
const skips = (prepared) =>
  everyInstruction(prepared).map((instruction) => ({ model: 'skip', instruction, flips: [], parameter: 1 }));

describe('debugging information', () => {
  const shop = workshop('test/symbols/fixtures/debug-info');
  const path = (name) => join(shop.folder, name);
  const build = (flags) => shop.run(`${CORTEX_M} -O2 other.c guest.c ${flags}`);
  const warnings = (name) => warningsAbout(readElf(path(name)), name).join();
  /** All that the DWARF tells of the code. */
  async function knowledge(name) {
    const elf = readElf(path(name));
    const code = Array.from({ length: elf.sections[0].size / 2 }, (_, index) => BigInt(2 * index));
    const { all, debug } = namesOf(elf);
    return {
      lines: await sourceLines(elf, code),
      copies: all.filter(({ inlined }) => inlined),
      unread: debug.unread,
    };
  }
  let plain: Awaited<ReturnType<typeof knowledge>> | undefined;

  test.each([
    ['zlib-gnu', '', 'arm-none-eabi-objcopy --compress-debug-sections=zlib-gnu zlib-gnu'],
    ['zstd', '', 'arm-none-eabi-objcopy --compress-debug-sections=zstd zstd'],
    ['split-4', '-gsplit-dwarf -gdwarf-4'],
    ['split-5', '-gsplit-dwarf -gz -fdebug-types-section'],
    ['packed', '-gsplit-dwarf -gdwarf-4', 'dwp -e packed', 'rm packed-guest.dwo packed-other.dwo'],
    [
      'linked',
      '',
      'arm-none-eabi-objcopy --only-keep-debug linked linked.debug',
      'arm-none-eabi-objcopy --strip-debug --keep-file-symbols --add-gnu-debuglink=linked.debug linked',
    ],
  ])('of the form %s tells what the plain form does', async (name, flags, ...commands) => {
    plain ??= await build('-o plain').then(() => knowledge('plain'));
    await build(`${flags} -o ${name}`.trim());
    for (const command of commands) await shop.run(command);
    expect(plain.copies.map(({ raw }) => raw)).toEqual(expect.arrayContaining(['scale', 'clamp']));
    expect(plain.copies.some(({ inlined }) => inlined.spans.length > 1)).toBe(true);
    expect(await knowledge(name)).toEqual(plain);
  });

  test('that is split goes with the target, so an inlined copy takes faults', async () => {
    await build('-gsplit-dwarf -o moved');
    mkdirSync(path('elsewhere'));
    for (const name of ['moved', 'moved-guest.dwo']) renameSync(path(name), path(`elsewhere/${name}`));
    const recipe = shop.recipe({ ...BOARD, kernel: 'elsewhere/moved', functions: ['scale'] });
    const files = await pinFiles(recipe.files);
    rmSync(path('elsewhere'), { recursive: true });
    const prepared = await prepareTarget({ ...recipe, files });
    expect(tally(await endings(prepared, skips(prepared)))).toEqual({ undetected: 9, propagated: 3 });
    expect(prepared.warnings.join()).not.toContain('debugging information');
  });

  test('that is stale, missing or damaged is warned of', async () => {
    await build('-gsplit-dwarf -o stale');
    await build('-gsplit-dwarf -O1 -o newer');
    renameSync(path('newer-guest.dwo'), path('stale-guest.dwo'));
    const prepared = await shop.prepared({ ...BOARD, kernel: 'stale' });
    expect(prepared.warnings.join()).toContain('stale-guest.dwo is missing, or is from another build');

    await build('-gz -o damaged');
    await shop.run('arm-none-eabi-objcopy --strip-debug --add-gnu-debuglink=damaged damaged stripped');
    expect(warnings('stripped')).toBe('');
    const bytes = readFileSync(path('damaged'));
    bytes[bytes.indexOf(Buffer.from('789c', 'hex'))] = 0;
    writeFileSync(path('damaged'), bytes);
    expect(warnings('damaged')).toContain('.debug_info cannot be decompressed');
    expect(warnings('stripped')).toContain('damaged is missing, or is from another build');
  });
});

describe('an overlay', () => {
  const shop = workshop('test/symbols/fixtures/overlay');
  let built: Promise<unknown> | undefined;
  const build = () => {
    built ??= shop.run(`${CORTEX_M} -O1 -o guest.elf guest.c`);
    return built;
  };

  test.each([
    ['logger', { functions: ['logger'] }, 12, { undetected: 4, segfault: 1 }],
    ['filter', { functions: ['filter'] }, 11, { propagated: 4, segfault: 1 }],
    ['logger', { start: 'logger', exclude: ['reset'] }, 12, { undetected: 4, segfault: 1 }],
  ])('is %s only while it is in memory (%o)', async (name, keys, line, outcomes) => {
    await build();
    const prepared = await shop.prepared({ ...BOARD, kernel: 'guest.elf', ...keys });
    const sites = everyInstruction(prepared).map((instruction) => prepared.site(instruction));
    expect(sites.map((site) => `${site.function} ${basename(site.file)}:${site.line}`)).toEqual(
      Array(5).fill(`${name} guest.c:${line}`),
    );
    expect(tally(await endings(prepared, skips(prepared)))).toEqual(outcomes);
  });

  test('is still known with a flipped bit', async () => {
    await build();
    const [, filter, logger] = splitOverlays(readElf(join(shop.folder, 'guest.elf')));
    const memory = Buffer.from(logger.sections[0].content);
    memory[1] ^= 4;
    expect([isOverlayLoaded(filter, memory), isOverlayLoaded(logger, memory)]).toEqual([false, true]);
  });
});

const relocatable = workshop('test/symbols/fixtures/relocatable');
const RISCV =
  'riscv64-unknown-elf-gcc -O1 -march=rv64imac -mabi=lp64 -mcmodel=medany -mno-relax -nostdlib -ffreestanding';

test('of a relocatable file only the code has an address, until it is linked', async () => {
  await relocatable.run(`${RISCV} -g -c part.c`);
  await relocatable.run(
    `${RISCV} -Wl,--section-start=.boot=0x80000000,-Ttext=0x80001000,-Tdata=0x80010000 -o guest.elf part.o main.c`,
  );
  const target = {
    kernel: 'guest.elf',
    memory: 16,
    'address-space': 'any',
    verdicts: [{ exit: 0, outcome: 'ok' }],
  };
  const prepared = await relocatable.prepared({
    ...target,
    component: { file: 'part.o', offset: '0x80001000' },
    start: 'part.o:mix',
  });
  expect(new Set(everyInstruction(prepared).map((each) => prepared.site(each).function))).toEqual(
    new Set(['mix']),
  );
  expect(prepared.warnings.join()).toMatch(/has not been linked.*only its .text has an address/);
  expect(() => prepared.requireModel('memory-bit')).toThrow('part.o is a relocatable file');
  expect(() => lookUp([readElf(join(relocatable.folder, 'part.o'))], 'factor')).toThrow(
    '"factor" has no address',
  );

  await relocatable.run(
    'riscv64-unknown-elf-ld --section-start=.text=0x80001000 --section-start=.data=0x80010000 -o part.elf part.o',
  );
  const linked = await relocatable.prepared({ ...target, component: 'part.elf', start: 'part.elf:mix' });
  expect(linked.space.memory).toEqual([{ start: 0x80010000n, bytes: 32 }]);
});
