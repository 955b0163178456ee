import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { UserError } from '../../src/support/errors.js';
import { bytesAt, readElf } from '../../src/symbols/elf.js';
import { sourceLines } from '../../src/symbols/lines.js';
import { workshop } from '../inject/external/guests.js';

const shop = workshop('examples/targets');
const built = (name) => join(shop.folder, 'build', `${name}.elf`);
beforeAll(() => shop.run('sh build.sh i386 x86_64 cortex-m riscv64'));

test.each([
  ['i386', ''],
  ['x86_64', ''],
  ['cortex-m', 'arm-none-eabi-'],
  ['riscv64', 'riscv64-unknown-elf-'],
])('the symbols of %s are those that its own binutils list', async (name, prefix) => {
  const listed = (await shop.run(`${prefix}nm --defined-only build/${name}.elf`)).stdout
    .split('\n')
    .map((line) => line.split(' '));
  expect(
    readElf(built(name))
      .symbols.map(({ name, address }) => `${name} ${address}`)
      .sort(),
  ).toEqual(listed.map(([address, , name]) => `${name} ${BigInt(`0x${address}`)}`).sort());
});

test('a moved file keeps its bytes and lines, and an address outside it has none', async () => {
  const offset = 0xffff_8000_0000_0000n;
  const elf = readElf(built('riscv64'), 'guest', offset);
  const { address } = elf.symbols.find(({ name }) => name === 'pass');
  expect(bytesAt(elf, address, 2).toString('hex')).toBe('01a0');
  expect(await sourceLines(elf, [address, offset], offset)).toEqual([
    { function: 'pass', file: join(shop.folder, 'riscv.s'), line: 22 },
    { function: null, file: null, line: null },
  ]);
});

test('a damaged file is read or refused, and never crashes the reader', () => {
  const whole = readFileSync(built('cortex-m'));
  const path = join(shop.folder, 'damaged.elf');
  const place = fc.oneof(
    fc.nat(63),
    fc.nat(600).map((back) => whole.length - 1 - back),
  );
  const damage = fc.property(
    fc.array(fc.tuple(place, fc.nat(255)), { minLength: 1 }),
    fc.nat(40),
    (changes, cut) => {
      const bytes = Buffer.from(whole);
      for (const [at, value] of changes) bytes[at] = value;
      writeFileSync(path, bytes.subarray(0, bytes.length - (cut > 30 ? cut : 0)));
      try {
        expect([32, 64]).toContain(readElf(path).bits);
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
      }
    },
  );
  fc.assert(damage, { seed: 1, numRuns: 300 });
});
