/** The generated C as people read it. After a deliberate change: npx vitest run test/idl/output.test.ts --update */
import { readdirSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { comment, wrap } from '../../src/idl/emit/wrap.js';
import { emit } from '../../src/idl/index.js';
import { packagePath } from '../../src/support/paths.js';
import { interfaces, write } from './arbitrary.js';
import { fixture, load, modelOf } from './compile.js';

const bundled = (name) => load(packagePath('harness', 'interfaces', name));
const longLines = (model) =>
  Object.values(emit(model)).flatMap((text) => text.split('\n').filter((line) => line.length > 100));

test.each(Object.entries(emit(bundled('lock.idl'))))('%s is as it was last reviewed', async (name, text) => {
  await expect(text).toMatchFileSnapshot(fixture(`expected/${name}`));
});

test('no line is over 100 columns', () => {
  expect(
    readdirSync(packagePath('harness', 'interfaces')).flatMap((name) => longLines(bundled(name))),
  ).toEqual([]);
  fc.assert(
    fc.property(interfaces, (spec) => void expect(longLines(modelOf(write(spec)))).toEqual([])),
    { seed: 1, numRuns: 20, endOnFailure: true },
  );
});

test('a long call breaks at its outermost commas, and hangs under its bracket', () => {
  const [a, b] = ['a', 'b'].map((letter) => letter.repeat(40));
  expect(wrap(`    return f(g(${a}, 1), g(${b}, 2));`)).toEqual([
    `    return f(g(${a}, 1),`,
    `             g(${b}, 2));`,
  ]);
  expect(comment([`${a} ${b} ${a}`])).toEqual(['/*', ` * ${a} ${b}`, ` * ${a}`, ' */']);
});

test("the IDL's comments go with what they describe, and stay comments", () => {
  const header = emit(
    modelOf(`/* The whole. */

      #define SIZE 4 // In bytes.
      /* About a rule, so it is dropped. */
      sm_infallible(first);
      // Above, with */ and /* in it \\
      // on two lines.
      int first(void); /* Behind. */
      int second(void);

      /* Far above. */

      int third(void);`),
  )['sample.h'];
  expect(header.split('"sg.h"\n\n')[1].split('\n')).toEqual([
    ...['/* The whole. */', '', '/* In bytes. */', '#define SIZE 4', ''],
    ...[
      '/*',
      ' * Above, with * / and / * in it',
      ' * on two lines.',
      ' * Behind.',
      ' */',
      'int first(void);',
      '',
    ],
    ...['int second(void);', 'int third(void);', '', '#endif', ''],
  ]);
});
