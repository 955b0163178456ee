import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  analyse,
  emit,
  formatDiagnostic,
  MECHANISMS,
  summarize,
  summaryDot,
  summaryText,
} from '../../src/idl/index.js';
import { interfaces, machineOf, write } from './arbitrary.js';
import { expectToCompile, fixture, modelOf } from './compile.js';

/** For a longer search: IDL_SEED=7 IDL_EFFORT=20 npx vitest run test/idl/properties.test.ts */
const runs = (count) => ({
  seed: Number(process.env.IDL_SEED ?? 1),
  numRuns: count * Number(process.env.IDL_EFFORT ?? 1),
  endOnFailure: true,
});

test('random interfaces give C that compiles with -Wall -Wextra -Werror', async () => {
  const without = fc.option(fc.subarray([...MECHANISMS]), { freq: 2, nil: undefined });
  await fc.assert(
    fc.asyncProperty(interfaces, without, (spec, left) =>
      expectToCompile(modelOf(write(spec)), { without: left }),
    ),
    runs(12),
  );
});

test('every walk is legal and shortest, and every reachable state has one', () => {
  const check = (spec) => {
    const { names, transitions } = machineOf(spec);
    const { walks } = summarize(modelOf(write(spec)));
    for (const creation of names('make')) {
      const edges = transitions.map((edge) =>
        edge.map((fn) => (names('reset').includes(fn) ? creation : fn)),
      );
      // Relaxation, so that the compiler's own search is not what checks it.
      const distance = { [creation]: 1 };
      for (const _ of edges) {
        for (const [from, to] of edges) {
          if (distance[from] && !names('end').includes(to))
            distance[to] = Math.min(distance[to] ?? Infinity, distance[from] + 1);
        }
      }
      const own = walks.filter((walk) => walk.creation === creation);
      expect(Object.fromEntries(own.map(({ state, calls }) => [state, calls.length]))).toEqual(distance);
      for (const { state, calls } of own) {
        expect([calls[0], calls.at(-1)]).toEqual([creation, state]);
        for (let at = 1; at < calls.length; at++) expect(edges).toContainEqual([calls[at - 1], calls[at]]);
      }
    }
  };
  fc.assert(fc.property(interfaces, check), runs(200));
});

test('both spellings give the same model', () => {
  fc.assert(
    fc.property(
      interfaces,
      (spec) => void expect(modelOf(write(spec, { old: true }))).toEqual(modelOf(write(spec))),
    ),
    runs(100),
  );
});

test('renaming an interface and its functions changes only those names', () => {
  // Longer names make other lines break, and other comments take several lines.
  const bare = (text) => text.replace(/\/\*[\s\S]*?\*\/|\s/g, '');
  const output = (spec, prefix) => bare(Object.entries(emit(modelOf(write(spec, { prefix })))).join());
  const check = (spec, name) => {
    const renamed = output(spec, 'zq').replaceAll('zq', name).replaceAll('ZQ', name.toUpperCase());
    expect(output(spec, name)).toBe(renamed);
  };
  fc.assert(
    fc.property(
      interfaces,
      fc.constantFrom('sched', 'mm', 'fs', 'lock', 'evt', 'timer', 'a_far_longer_name_than_that'),
      check,
    ),
    runs(50),
  );
});

const sources = fc.oneof(
  interfaces.map((spec) => write(spec)),
  fc.constantFrom(
    ...[
      'paper/figure-3.idl',
      '2015/stream.h',
      '2015/pages.h',
      '2015/threads.h',
      '2015/alarm.h',
      'guest/tree.idl',
    ].map((name) => readFileSync(fixture(name), 'utf8')),
  ),
);

const debris = fc.constantFrom(
  ...'( ) { } ; , * = # /* " \\ \0 \ud800 é 0x 08 void const struct enum typedef desc ret result constructor __proto__ toString sm_reset desc_result'.split(
    ' ',
  ),
);

/** Cuts, inserts, or puts another of the file's own tokens in a token's place. */
const damaged = fc
  .tuple(sources, fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat(4), debris), { minLength: 1, maxLength: 3 }))
  .map(([source, edits]) => {
    const tokens = source.match(/\w+\s*|\W\s*/g);
    for (const [where, other, how, junk] of edits) {
      const at = where % (tokens.length + 1);
      const own = `${tokens[other % tokens.length]} `;
      tokens.splice(
        at,
        [1 + (other % 5), 0, 1, 1, other % 40][how],
        ...[[], [`${junk} `], [`${junk} `], [own], []][how],
      );
    }
    return tokens.join('');
  });

test('a damaged file gives an error that points into it, or is still a whole interface', () => {
  let refused = 0;
  const check = (source) => {
    const { model, diagnostics } = analyse(source, 'damaged.idl');
    const lines = source.split('\n');
    expect(diagnostics.some(({ severity }) => severity === 'error')).toBe(model === null);
    for (const diagnostic of diagnostics) {
      expect(diagnostic.column).toBeLessThanOrEqual(lines[diagnostic.line - 1].length + 1);
      expect(formatDiagnostic(diagnostic).split('\n')).toHaveLength(4);
    }
    if (!model) refused++;
    else
      expect(
        [...Object.values(emit(model)), summaryText(summarize(model)), summaryDot(summarize(model))].join(),
      ).not.toMatch(/undefined|NaN|\[object/);
  };
  fc.assert(fc.property(damaged, check), runs(1500));
  expect(refused).toBeGreaterThan(1000);
});

test('a damaged file that is accepted still gives C that compiles', async () => {
  const accepted = damaged.filter((source) => analyse(source, 'damaged.idl').model !== null);
  await fc.assert(
    fc.asyncProperty(accepted, (source) => expectToCompile(modelOf(source))),
    runs(8),
  );
});
