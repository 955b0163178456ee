/** What a report on firmware ranks first, and what it calls silent. The experiments are made up. */
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { causeMeanings } from '../../src/report/firmware/causes.js';
import { renderRun } from '../../src/report/index.js';
import { renderMarkdown } from '../../src/report/markdown.js';
import { tabulate } from '../../src/report/tables/table.js';
import { sha256 } from '../../src/support/hash.js';
import { experiment, newRun, scratchStores } from '../store/synthetic.js';

const open = scratchStores();
const IMAGE = { path: 'LICENSE', sha256: sha256(readFileSync('LICENSE')) };
const EXITS = [
  { exit: 0, outcome: 'ok' },
  { exit: 'nonzero', outcome: 'propagated' },
  { output: 'differs', outcome: 'propagated' },
];

/** Each place is [function, file, outcome, cause, how many]. */
function reportOn(places, settings = {}) {
  const store = open();
  const run = store.runs.create(newRun());
  const experiments = places
    .flatMap((place, index) => Array(place[4]).fill([index, ...place]))
    .map(([index, name, file, outcome, cause], sequence) =>
      experiment(sequence, outcome, {
        fault: { model: 'single-bit', instruction: index, flips: [{ location: 'r0', bit: 0 }] },
        site: { pc: `0x${index}`, function: name, file, line: file && 1 + index },
        verdict: { outcome, cause },
      }),
    );
  const cell = store.cells.add(run.id, {
    recipe: {
      kind: 'external',
      target: 'app',
      variant: 'base',
      files: { kernel: IMAGE, 'symbols:0': IMAGE },
      settings: { arch: 'arm', args: [], symbols: [], slack: 20_000, verdicts: EXITS, ...settings },
    },
    model: 'single-bit',
    exhaustive: false,
    instructions: 50,
    space: 12_800,
    planned: experiments.length,
    engine: 'warm',
  });
  store.experiments.add(cell.id, experiments);
  store.cells.addControlsPassed(cell.id, 7);
  store.runs.setStatus(run.id, 'complete');
  const render = (format) => renderRun(store, run, format);
  return { render, row: JSON.parse(render('json')).rows[0] };
}

test('silently wrong results rank first, in own code, and a reported failure is not silent', () => {
  const { render, row } = reportOn([
    ['printf', '/build/newlib/libc/stdio/printf.c', 'propagated', 'wrong-output', 30],
    ['UnityAssertEqualNumber', '/p/unity/unity.c', 'propagated', 'exit-status', 25],
    ['parse', '/p/app.c', 'segfault', 'exception', 20],
    ['check', '/p/app.c', 'propagated', 'exit-status', 10],
    ['filter', '/p/app.c', 'hang', 'budget', 1],
    ['filter', '/p/app.c', 'propagated', 'wrong-output', 2],
  ]);
  expect(row).toMatchObject({ propagated: 67, reported: 35, failures: 88 });
  expect(row.functions.map((place) => [place.function, place.origin])).toEqual([
    ['filter', 'own'],
    ['check', 'own'],
    ['parse', 'own'],
    ['printf', 'console'],
    ['UnityAssertEqualNumber', 'library'],
  ]);
  // The example is a silently wrong run, though a hang came first.
  expect(row.functions[0].example).toBe(87);
  const text = render('text');
  expect(text.replaceAll('\n', ' ')).toContain(
    "32 of them silently wrong. The weakest place is filter, with 2 silently wrong. Outside the program's own code, printf (console) has 30",
  );
  expect(text).toMatch(/Silently wrong +Reported wrong +Crashed.*\n.* 32 +35 +20 /);
  expect(text).toMatch(/Library and console functions that fail most.*\n.*\nprintf +console +30 +0 /);
  expect(render('md')).toMatch(/reported wrong +\| exit-status/);
});

test.each([
  ['main', '/home/me/vendor/app/main.c', 'own'],
  ['footprint', '/home/me/vendor/app/lib/size.c', 'own'],
  ['uart_parse_frame', '/home/me/vendor/app/list.c', 'own'],
  ['sha256', '/home/me/vendor/app/third_party/sha.c', 'library'],
  ['__aeabi_uidiv', null, 'library'],
  ['xQueueReceive', '/src/kernel/queue.c', 'library'],
  ['z_swap', '/ws/zephyr/kernel/sched.c', 'library'],
  ['test_sem', '/ws/zephyr/tests/kernel/sem/main.c', 'own'],
  ['sched_run', '/RIOT/core/sched.c', 'library'],
  ['uart_putc', '/home/me/vendor/app/board.c', 'console'],
  ['UnityPrintNumber', '/u/unity.c', 'console'],
  ['cbvprintf', '/ws/zephyr/lib/os/cbprintf_complete.c', 'console'],
])('%s in %s is %s code', (name, file, origin) => {
  const { row } = reportOn([
    ['main', '/home/me/vendor/app/main.c', 'hang', 'budget', 1],
    [name, file, 'hang', 'budget', 1],
  ]);
  expect(row.functions.find((place) => place.function === name).origin).toBe(origin);
});

test("the target's code key overrules the names", () => {
  const places = [
    ['xQueueReceive', '/src/kernel/queue.c', 'hang', 'budget', 1],
    ['emit', '/src/app.c', 'hang', 'budget', 2],
    ['crc', '/src/shared/crc.c', 'hang', 'budget', 3],
  ];
  const { row } = reportOn(places, { code: { own: 'kernel/', console: ['em*'], library: ['shared/*.c'] } });
  expect(row.functions.map(({ origin }) => origin)).toEqual(['own', 'library', 'console']);
});

test.each([
  [[{ serial: ':FAIL', outcome: 'detected', cause: 'unity' }], 'unity', true],
  [[{ serial: 'TEST FAILED\n', outcome: 'propagated' }], 'TEST FAILED', true],
  [[{ serial: 'booting', outcome: 'propagated' }], 'booting', false],
  [[{ memory: 'error_count', outcome: 'propagated' }], 'wrong-error_count', false],
  [[{ symbol: 'fail', outcome: 'propagated', reported: false }], 'fail', false],
  [[{ symbol: 'red_led', outcome: 'propagated', reported: true }], 'red_led', true],
  [[{ symbol: 'no_error', outcome: 'propagated', goal: true }], 'no_error', false],
  [[{ symbol: 'failsafe_off', outcome: 'propagated' }], 'failsafe_off', false],
  [[{ serial: 'No errors', outcome: 'propagated' }], 'No errors', false],
  [[{ exit: 42, outcome: 'ok' }], 'exit-status', false],
  [[{ serial: 'done', outcome: 'ok' }], 'exit-status', true],
])('under %j, whether %s is reported is %s', (rules, cause, reported) => {
  expect(causeMeanings(rules).isReported(cause)).toBe(reported);
});

test('the page and the Markdown hold the rules, the machine, the exclusions, the hash and the controls', () => {
  const { render } = reportOn([['filter', '/p/app.c', 'propagated', 'exit-status', 3]], {
    args: ['-machine', 'mps2-an385', '-kernel', '{{kernel}}'],
    symbols: [{ role: 'symbols:0', name: '<app>.elf', offset: '0' }],
    start: 'main',
    exclude: ['idle_loop'],
  });
  for (const format of ['html', 'md']) {
    const text = render(format)
      .replace(/<[^>]*>|[|\\`]/g, ' ')
      .replace(/ +/g, ' ');
    expect(text).toMatch(new RegExp(`SHA-256 of &\\S+;app&\\S+;.elf ${IMAGE.sha256}`));
    expect(text).toContain('Machine qemu-system-arm -machine mps2-an385 -kernel');
    expect(text).toContain('exit: nonzero reported wrong exit-status 3');
    expect(text).toContain('output: differs silently wrong wrong-output 0');
    expect(text).toMatch(/But not into idle ?_loop/);
    expect(text).toContain('single-bit warm none failed 3 7 - 0');
  }
});

test('source text stays in its cell and its code span in Markdown', () => {
  const table = tabulate('t', ['a || `b` <i>', 'x \\| y'], [['Source', (text) => text, 'code']]);
  const text = renderMarkdown({ title: 't', lead: [], tables: [table], notes: [] });
  expect(text).toContain('| `` a \\|\\| `b` <i> `` |');
  expect(text).toContain('| x \\\\\\| y ');
});
