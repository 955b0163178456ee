import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cleanHex, readHex } from '../../../src/inject/external/target/intel-hex.js';
import { workshop } from './guests.js';

const shop = workshop('test/inject/external/fixtures/formats');

function record(type: number, offset: number, ...data: number[]): string {
  const bytes = Buffer.of(data.length, offset >> 8, offset, type, ...data);
  const sum = bytes.reduce((total, byte) => total + byte, 0);
  return `:${Buffer.of(...bytes, -sum).toString('hex')}`;
}

function write(...records: string[]): string {
  const path = join(shop.folder, 'image.hex');
  writeFileSync(path, [...records, record(1, 0)].join('\n'));
  return path;
}

const memoryOf = (path: string): Record<string, number> =>
  Object.fromEntries(
    readHex(path).runs.flatMap(({ address, bytes }) =>
      [...bytes].map((byte, at) => [(address + at).toString(16), byte]),
    ),
  );

test.each([
  ['a segment', [record(2, 0, 1, 0), record(0, 2, 7)], { 1002: 7 }],
  ['the end of a segment', [record(2, 0, 0x10, 1), record(0, 0xffff, 7, 8)], { '2000f': 7, 10010: 8 }],
  ['a linear address', [record(4, 0, 0, 1), record(0, 0xffff, 7, 8)], { '1ffff': 7, 20000: 8 }],
  ['the end of memory', [record(4, 0, 255, 255), record(0, 0xffff, 7, 8)], { ffffffff: 7, 0: 8 }],
  [
    'a linear address after a segment',
    [record(2, 0, 1, 0), record(4, 0, 0, 2), record(0, 0, 7)],
    { 20000: 7 },
  ],
  [
    'records that repeat',
    [record(0, 2, 3, 4), record(0, 0, 1, 2, 3), record(0, 1, 2)],
    { 0: 1, 1: 2, 2: 3, 3: 4 },
  ],
])('the bytes after %s are where the specification puts them', (_, records, memory) => {
  const path = write(...records);
  expect(memoryOf(path)).toEqual(memory);
  writeFileSync(path, cleanHex(path));
  expect(memoryOf(path)).toEqual(memory);
});

test('a start address may be a segment and an offset', () => {
  expect(readHex(write(record(0, 0, 1), record(3, 0, 0x12, 0x34, 0, 5))).start).toBe(0x12345);
});

test.each([
  [[record(0, 0, 1), record(10, 0, 1, 2, 3, 4)], 'image.hex:2: Intel HEX has no record type 0A'],
  [[record(4, 0, 1)], 'image.hex:1: an Intel HEX record of type 04 has 2 bytes of data, and this one has 1'],
  [
    [record(0, 0, 1, 2), record(0, 1, 3)],
    'image.hex:2: this record and image.hex:1 give different bytes from 0x1 on',
  ],
  [[record(4, 0, 0, 0)], 'image.hex has no Intel HEX data record'],
])('a file that cannot be loaded is an error (%#)', (records, message) => {
  write(...records);
  expect(() =>
    shop.recipe({ kernel: 'image.hex', arch: 'arm', verdicts: [{ exit: 0, outcome: 'ok' }] }),
  ).toThrow(message);
});

test('objcopy reads the same bytes from a file and from what QEMU is given', async () => {
  const binary = async (name: string) => {
    await shop.run(`objcopy -I ihex -O binary ${name} image.bin`);
    return readFileSync(join(shop.folder, 'image.bin'));
  };
  const piece = fc.tuple(fc.nat(255), fc.nat(0x7000), fc.uint8Array({ minLength: 1, maxLength: 255 }));
  const property = fc.asyncProperty(fc.array(piece, { minLength: 1, maxLength: 6 }), async (pieces) => {
    const path = write(
      ...pieces.flatMap(([low, offset, data], index) => [
        record(2, 0, 9 * index, low),
        record(0, offset, ...data),
      ]),
    );
    writeFileSync(join(shop.folder, 'clean.hex'), cleanHex(path));
    expect((await binary('clean.hex')).equals(await binary('image.hex'))).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 10 });
});

test('a Cortex-A starts at the start record, and a Cortex-M from its vector table', async () => {
  const target = { arch: 'arm', kernel: 'image.hex', budget: 100, verdicts: [{ exit: 0, outcome: 'ok' }] };
  await shop.cross('arm-none-eabi-', 'data-first', '-mcpu=cortex-a15', '-Ttext=0x40200000');
  await shop.run('arm-none-eabi-objcopy -O ihex data-first.elf image.hex');
  expect((await shop.prepared({ ...target, memory: 16 })).site(0).pc).toBe('0x40200008');

  // movs r0, #0x18; ldr r1, =0x20026; bkpt 0xab, in a segment of its own.
  const code = Buffer.from('18200149abbe000026000200', 'hex');
  write(
    record(0, 0, 0, 1, 0, 0x20, 1, 0x10, 0, 0),
    record(2, 0, 1, 0),
    record(0, 0, ...code),
    record(5, 0, 0, 0, 0, 0x41),
  );
  expect((await shop.prepared({ ...target, machine: 'mps2-an385' })).site(0).pc).toBe('0x1000');
});
