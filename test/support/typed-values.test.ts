/** What people type in their files, read through a schema as a campaign's keys are. */
import { homedir } from 'node:os';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { byteCount, filePath, mebibytes, seconds } from '../../src/support/schemas.js';
import { parseYaml } from '../../src/support/yaml.js';

const rule = z.strictObject({ serial: z.string(), hit: z.int().optional() });
const schema = z
  .strictObject({
    samples: z.union([z.int().min(1), z.literal('all')], { error: 'expected a count or all' }),
    seed: z.int(),
    ratio: z.number(),
    prune: z.boolean(),
    memory: mebibytes(1, 4096),
    bytes: byteCount(1, 1 << 20),
    idle: seconds(0.001, 86_400),
    kernel: filePath,
    serial: z.string(),
    targets: z.array(z.string()),
    variants: z.array(z.enum(['base', 'c3'])),
    verdicts: z.array(rule),
  })
  .partial();
const parse = (text: string, file = 'f.yaml') => parseYaml(text, file, schema);

test.each([
  ['samples: 1_000', 1000],
  ['samples: 10k', 10_000],
  ['samples: 1.1k', 1100],
  ['samples: 2.5M', 2_500_000],
  ['samples: 10 000', 10_000],
  ['samples: 1,000,000', 1_000_000],
  ['samples: 1.000.000', 1_000_000],
  ['samples: 1e4', 10_000],
  ['samples: 10.0', 10],
  ['samples: ALL', 'all'],
  ['seed: 0xDEAD_BEEF', 0xdeadbeef],
  ['seed: 007', 7],
  ['ratio: 1.500', 1.5],
  ['ratio: 0,25', 0.25],
  ['prune: no', false],
  ['prune: On', true],
  ['prune: "false"', false],
  ['prune: 0', false],
  ['memory: 128', 128],
  ['memory: "128"', 128],
  ['memory: 128M', 128],
  ['memory: 128 mb', 128],
  ['memory: 1.5GiB', 1536],
  ['memory: 2048k', 2],
  ['bytes: 4K', 4096],
  ['bytes: "0x1b"', 27],
  ['bytes: 16 bytes', 16],
  ['idle: 500ms', 0.5],
  ['idle: 2 min', 120],
  ['kernel: ~/a.elf', `${homedir()}/a.elf`],
  ['kernel: ~a.elf', '~a.elf'],
  ['targets: lock', ['lock']],
  ['targets: 1.10', ['1.10']],
  ['variants: Base, C3', ['base', 'c3']],
  ['verdicts: {serial: 0x1F, hit: 1k}', [{ serial: '0x1F', hit: 1000 }]],
])('%s', (text, value) => expect(Object.values(parse(text))).toEqual([value]));

test.each([
  '0xDEADBEEFDEADBEEF',
  '0xDEADBEEF',
  '123456789012345678901234567890',
  '-99999999999999999999',
  '00101065',
  '10.000',
  '1E5',
  '+1',
  'TRUE',
  'NULL',
  '.NaN',
  '~/ $',
  'a//b/*c*/',
])('the text %s keeps its spelling, through aliases and merges too', (text) => {
  const verdicts = `verdicts:\n  - &rule\n    serial: *text\n  - <<: *rule`;
  expect(parse(`serial: &text ${text}\n${verdicts}`)).toEqual({
    serial: text,
    verdicts: [{ serial: text }, { serial: text }],
  });
});

test.each([
  ['samples: 10.000', 'f.yaml:1:1: samples: 10.000 could mean 10 or 10000; write the one that you mean'],
  ['samples: 10,000', 'samples: 10,000 could mean 10 or 10000'],
  ['samples: "10.000"', 'samples: 10.000 could mean 10 or 10000'],
  ['samples: 1.500', 'samples: 1.500 could mean 1.5 or 1500'],
  ['seed: 010', 'seed: 010 could mean 10 or 8'],
  ['memory: 2.000', 'memory: 2.000 could mean 2 or 2000'],
  ['memory: 1.024', 'memory: 1.024 could mean 1.024 or 1024'],
  ['verdicts:\n  serial: a\n  hit: 1.000', 'f.yaml:3:3: verdicts[0].hit: 1.000 could mean 1 or 1000'],
  ['samples: 1m', 'expected a count or all'],
  ['seed: 1.0005k', 'seed: expected a whole number, got 1000.5'],
  ['memory: 256K', 'memory: expected a whole number of MiB from 1 to 4096, such as 1M, got "256K"'],
  ['memory: 9000', 'memory: expected at most 4096, got 9000'],
  ['idle: 5m', 'idle: expected seconds from'],
  ['prune: maybe', 'prune: expected true or false, got "maybe"'],
  ['variants: bse', 'variants[0]: unknown value "bse"; did you mean "base"?'],
  ['serial: [OK]', 'text that starts with [ needs quotes'],
  ['serial: FAULT: page', 'text that has ": " in it needs quotes'],
  ['serial: null', 'serial: expected text, got nothing'],
])('%j is refused', (text, message) => expect(() => parse(text)).toThrow(message));

describe('JSON', () => {
  const text = '// A campaign.\n{\n  /* few */ "samples": 5, // for now\n  "serial": "a//b",\n}\n';

  test.each(['f.json', 'campaign'])('comments and a trailing comma are allowed in %s', (file) => {
    expect(parse(text, file)).toEqual({ samples: 5, serial: 'a//b' });
  });

  test('a problem after a comment has its own line and column', () => {
    expect(() => parse(text.replace('5', '0'), 'f.json')).toThrow('f.json:3:13: samples:');
  });
});
