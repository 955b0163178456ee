import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { UserError } from '../../src/support/errors.js';
import { parseYaml } from '../../src/support/yaml.js';

const item = z.strictObject({ name: z.string(), start: z.union([z.number(), z.string()]).optional() });
const schema = z.strictObject({
  count: z.number().int().max(9).optional(),
  colour: z.enum(['green', 'purple']).optional(),
  items: z.array(z.union([z.string(), item])).optional(),
});
const parse = (text: string) => parseYaml(text, 'f.yaml', schema);

describe('problems', () => {
  test.each([
    ['count: 1\ncolor: green', 'f.yaml:2:1: unknown key "color"; did you mean "colour"?'],
    ['zzz: 1', 'f.yaml:1:1: unknown key "zzz"; expected one of count, colour, items'],
    ['colour: gren', 'f.yaml:1:1: colour: unknown value "gren"; did you mean "green"?'],
    [
      'items:\n  - a\n  - name: b\n    strat: 1',
      'f.yaml:4:5: items[1]: unknown key "strat"; did you mean "start"?',
    ],
    ['items:\n  - start: 1', 'f.yaml:2:5: items[0]: the key "name" is missing'],
    ['count: 10', 'f.yaml:1:1: count: expected at most 9, got 10'],
    ['count: many', 'f.yaml:1:1: count: expected a number, got "many"'],
    ['count: 1\ncount: 2', 'f.yaml:2:1: the key "count" is given twice'],
    ['count: 1\n---\ncount: 2', 'f.yaml:2:1: expected one document, found a second'],
    ['items: [Ãåðî]', 'f.yaml:1:9: this text is in a legacy code page'],
    ['# nothing', 'f.yaml is empty'],
    ['\0\0', 'f.yaml is not a text file'],
    ['items: &a [*a]', '*a names no complete anchor above it'],
  ])('%j', (text, message) => expect(() => parse(text)).toThrow(message));

  test('aliases cannot blow a small file up', () => {
    const levels = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`);
    expect(() => parse(`a0: &a0 [x]\n${levels.join('\n')}`)).toThrow(/more than 100000 values/);
  });

  test.each([40, 20_000])('nesting %i deep is refused', (depth) => {
    expect(() => parse(`items: ${'['.repeat(depth)}${']'.repeat(depth)}`)).toThrow(
      /nested more than 32 deep/,
    );
  });

  test('damaged text is data or a UserError', () => {
    const clean = 'count: 1\nitems:\n  - &x {name: "a", start: 0x10}\n  - {<<: *x, name: b}\n';
    const edit = fc.tuple(fc.nat(clean.length), fc.nat(4), fc.string({ maxLength: 3 }));
    fc.assert(
      fc.property(edit, ([at, cut, insert]) => {
        try {
          parse(clean.slice(0, at) + insert + clean.slice(at + cut));
        } catch (error) {
          expect(error).toBeInstanceOf(UserError);
        }
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});

test('a 64-bit address keeps every bit, in hex or decimal', () => {
  const { items } = parse(
    'items: [{name: a, start: 0xffffffff80100001}, {name: b, start: 18446744071563116545}]',
  );
  expect(items).toEqual([
    { name: 'a', start: '0xffffffff80100001' },
    { name: 'b', start: '18446744071563116545' },
  ]);
});

test('scalars take the type that the schema needs', () => {
  expect(parse('count: "7"\nitems: [{name: 1.10}]')).toEqual({ count: 7, items: [{ name: '1.10' }] });
});

test.each([
  ['a, b', ['a', 'b']],
  ['"a, b"', ['a, b']],
  ['f<int,int>', ['f<int,int>']],
])('%s is the list %j', (text, items) => {
  expect(parse(`items: ${text}`)).toEqual({ items });
});

test('anchors and merges work', () => {
  expect(parse('items:\n  - &x {name: a, start: 16}\n  - {<<: *x, name: b}').items?.[1]).toEqual({
    name: 'b',
    start: 16,
  });
});

test('a file that was pasted with its Markdown fence is read, with its own line numbers', () => {
  expect(parse('```yaml\ncount: 1\n```\n')).toEqual({ count: 1 });
  expect(() => parse('```\ncount: 10\n```')).toThrow('f.yaml:2:1: count');
});
