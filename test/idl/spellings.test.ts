import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { analyse, emit, summarize } from '../../src/idl/index.js';
import { decodeText } from '../../src/support/text.js';
import { expectToCompile, fixture, load, modelOf } from './compile.js';

const figure = readFileSync(fixture('paper/figure-3.idl'), 'utf8');

test("the paper's Figure 3 compiles as printed", async () => {
  const { model, diagnostics } = analyse(figure, 'evt.idl');
  expect(diagnostics).toEqual([]);
  const { mechanisms, walks, fields } = summarize(model);
  expect(mechanisms.map(({ mechanism }) => mechanism)).toEqual(['R0', 'T0', 'T1', 'D0', 'D1', 'G0', 'U0']);
  expect(walks.map(({ calls }) => calls.join(' '))).toEqual([
    'evt_split',
    'evt_split evt_wait',
    'evt_split evt_wait evt_trigger',
  ]);
  expect(fields.map(({ name }) => name)).toEqual(['compid', 'grp']);
  await expectToCompile(model);
});

test('one interface in both spellings gives the same model', () => {
  expect(load(fixture('2015/stream.h'))).toEqual(load(fixture('paper/stream.idl')));
});

test.each([
  ['stream', 'handle', { stream_open: 'creation result', stream_close: 'terminal parameter' }],
  ['alarm', 'key', { alarm_set: 'creation thread', alarm_sleep: 'mover thread' }],
  ['pages', 'key', { page_get: 'creation parameter', __page_share: 'creation result' }],
  [
    'threads',
    'key',
    { thread_sleep: 'mover thread', thread_rouse: 'mover parameter', thread_log: 'plain none' },
  ],
])('%s.h bends the rules and gets at most warnings', async (name, naming, parts) => {
  const model = load(fixture(`2015/${name}.h`));
  expect(model.naming).toBe(naming);
  expect(
    Object.fromEntries(model.functions.map((fn) => [fn.name, `${fn.kind} ${fn.subject}`])),
  ).toMatchObject(parts);
  await expectToCompile(model);
});

const commented = `/* Größe, façade */\n${figure}`;

test.each([
  ['a BOM', Buffer.from(`\uFEFF${commented}`)],
  ['CRLF', Buffer.from(commented.replaceAll('\n', '\r\n'))],
  ['UTF-16', Buffer.from(`\uFEFF${commented}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\uFEFF${commented}`, 'utf16le').swap16()],
  ['Latin-1', Buffer.from(commented, 'latin1')],
  ['no-break spaces and a final Ctrl-Z', Buffer.from(`${commented.replaceAll(' ', '\u00a0')}\x1a`)],
])('a file with %s reads like a clean one', (_, bytes) => {
  expect(analyse(decodeText(bytes), 'evt.idl')).toEqual(analyse(figure, 'evt.idl'));
});

test('constants are folded by the rules of C, and conditions are followed', () => {
  const source = `#define A (1 + 2 * 3 - 4 - 1)
    #define B 010 | 1 << 4 \\
      | 0x100u
    #ifdef A
    enum { C = -7 / 2, D, E = 'a' };
    #else
    #define C 0
    #endif
    #if !defined(B)
    #define F 1
    #endif
    int f();`;
  const header = emit(modelOf(source))['sample.h'];
  expect(header.match(/\b[A-F]\b[ =]+[-(\d)]+/g)).toEqual(['A 2', 'B 280', 'C = (-3)', 'D = (-2)', 'E = 97']);
});

test('the name is the service property, or else the file name made an identifier', () => {
  expect(modelOf('int f(void);', 'some/where/2nd try.idl').name).toBe('_2nd_try');
  expect(modelOf('service_global_info = { service = own }; int f(void);').name).toBe('own');
});
