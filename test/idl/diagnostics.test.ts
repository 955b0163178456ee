import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CATALOGUE } from '../../src/idl/diagnostics.js';
import { analyse, emit, formatDiagnostic, LIMITS, summarize, summaryText } from '../../src/idl/index.js';
import { packagePath } from '../../src/support/paths.js';
import { chain } from './arbitrary.js';
import { modelOf } from './compile.js';

const SOUND =
  'sm_creation(make); sm_terminal(end); desc_data_retval(long, id) make(void); int end(desc(long id));';
const set = (properties) => `service_global_info = { ${properties} };`;

/** Each is added to a sound interface. `@` marks where the one diagnostic must point. */
const CASES = [
  ['syntax', 'int f(int a@;'],
  ['syntax', 'int f(void)@\nint g(void);'],
  ['syntax', 'int f(int @€);'],
  ['syntax', '@/* int f(void);'],
  ['limit', `int @${'f'.repeat(129)}(void);`],
  ['bad-directive', '@#endif'],
  ['bad-directive', '@#ifndef GUARD'],
  ['bad-expression', '#define A 1 @/ 0'],
  ['bad-expression', '#define A 1 << 31 @<< 1'],
  ['bad-expression', 'int f(int a); sm_ensures(f, result @/ a);'],
  ['bad-type', 'int f(@short long a);'],
  ['bad-type', '@uint64_t f(void);'],
  ['bad-type', 'int f(struct unknown @a);'],
  ['bad-annotation', '@sm_transition(make);'],
  ['bad-annotation', 'int f(char *a, @size_of(int n));'],
  ['bad-value', set('desc_has_parent = @Orphan')],
  ['bad-value', set('desc_capacity = @0')],
  ['duplicate-name', 'int @end(void);'],
  ['duplicate-name', 'int @end_impl(void);'],
  ['duplicate-name', '#define SIZE 1\nint f(int @SIZE);'],
  ['reserved-name', 'int f(int @sg_desc);'],
  ['reserved-name', set('@service = stub')],
  ['unknown-annotation', 'int f(@dsec(long id));'],
  ['unknown-annotation', '@sm_blocks(end);'],
  ['unknown-function', 'sm_block(@edn);'],
  ['unknown-name', 'sm_ensures(end, @reslut == 0);'],
  ['unknown-name', 'int f(size_of(@data, int n));'],
  ['unknown-property', set('@desc_blocks = true')],
  ['contradictory-properties', set('desc_is_global = true, @desc_global = false')],
  ['contradictory-properties', set('desc_dep_create_none = true, @desc_dep_create_same = true')],
  ['contradictory-properties', set('@desc_close_children = true')],
  ['contradictory-properties', 'sm_creation(f); desc_data_retval(long, id) f(parent_desc(long @up));'],
  ['contradictory-roles', '@sm_reset(end);'],
  ['contradictory-roles', '@sm_interruptible(end);'],
  ['unreachable-state', 'int @f(desc(long id)); sm_transition(f, end);'],
  ['untrackable-argument', 'int f(desc(long id), desc(long @other)); sm_transition(make, f);'],
  ['untracked-argument', 'int f(desc(long id), int @mode); sm_transition(make, f);'],
  [
    'untracked-argument',
    `int a(desc(long id), desc_data(int @mode)); int b(desc(long id)); int c(desc(long id));
     sm_transition(make, a); sm_transition(make, b); sm_transition(a, c); sm_transition(b, c);`,
  ],
  ['unrestorable-field', 'desc_data_add(long, @offset) f(desc(long id));'],
  [
    'skipped-step',
    'int @up(desc(long id)); int down(desc(long id)); sm_counter(n, up, down); sm_transition(make, up);',
  ],
  ['bad-type', `${set('desc_capacity = 200')} int f(desc(char @id));`],
  [
    'untracked-argument',
    `int a(desc(long id), desc_data(int @mode)); int b(desc(long id)); int c(desc(long id)); int d(desc(long id));
     int e(desc(long id)); sm_transition(make, a); sm_transition(a, b); sm_transition(b, c); sm_transition(c, b);
     sm_transition(make, d); sm_transition(d, e); sm_transition(e, c);`,
  ],
  ['implicit-creation', 'desc_data_retval(long, @id) f(void);'],
  ['implicit-descriptor', 'sm_creation(f); long @f(void);'],
  ['doubtful-properties', set('@desc_block = true')],
  ['opaque-pointer', 'int f(void *@address);'],
  ['no-error-result', 'bool @f(desc(long id));'],
  ['no-error-result', 'void @f(desc(long id));'],
  ['no-error-result', 'unsigned @f(desc(long id));'],
  ['blocking-creation', 'sm_creation(f); sm_block(f); desc_data_retval(long, id) @f(void);'],
  ['unstable-key', set('@resc_has_data = true')],
  ['contradictory-properties', 'sm_creation(f); desc_data_retval(long, id) @f(desc_key(uint32_t key));'],
  [
    'bad-annotation',
    `${set('resc_has_data = true, resc_is_named = true')} sm_creation(f);
    desc_data_retval(long, id) f(desc_key(uint32_t @key), desc_data(int size));`,
  ],
  ['bad-annotation', '@sm_refuses(end);'],
  ['bad-value', set('desc_recovery = @Soon')],
  ['unknown-name', 'sm_refuses(end, @SG_EBUSSY);'],
  ['unknown-name', 'sm_refuses(end, SG_EBUSY, @result == 0);'],
  ['unknown-name', 'sm_refuses(make, SG_EBUSY, @sg_has_children);'],
  ['unknown-name', 'int f(desc(long id), int n); sm_block(f); sm_waits_while(f, @n > 0);'],
  ['bad-expression', 'sm_refuses(end, SG_EBUSY, @id.sg_exists);'],
  ['contradictory-roles', '@sm_infallible(end); sm_refuses(end, SG_EBUSY);'],
  ['ignored', '@sm_waits_until(end, 5);'],
  ['bad-annotation', 'sm_time(make, @5);'],
  ['bad-annotation', '@sm_time(make);'],
  ['contradictory-roles', '@sm_time(end, since);'],
  ['contradictory-roles', '@sm_time(make, since, 5);'],
  ['contradictory-roles', 'sm_time(make, since); @sm_time(make, other);'],
  [
    'contradictory-roles',
    `${set('desc_block = true')} int f(desc(long id)); sm_block(f); @sm_time(f, since);`,
  ],
  ['unknown-name', 'int f(desc(long id)); sm_time(f, since, @peroid);'],
  ['ignored', '@sm_on_error(end, 0);'],
  ['unrestorable-field', 'desc_data_retval(long, @colour) f(desc(long id));'],
  ['opaque-pointer', 'int f(desc(const char *@name));'],
  ['ignored', set('@desc_is_index = true')],
  ['ignored', '#define @TWICE(x) (2 * x)'],
  ['ignored', '@sm_transition(end, make);'],
].map(([code, text]) => [code, text, SOUND]);

CASES.push(
  [
    'implicit-descriptor',
    'sm_creation(f); sm_terminal(g); void @f(void); sm_on_error(f, 0); int g(desc(int thread));',
    '',
  ],
  [
    'implicit-descriptor',
    'sm_creation(f); sm_terminal(g); desc_data_retval(int, id) @f(void); int g(int id);',
    '',
  ],
  ['no-functions', '@', ''],
  ['missing-tier', 'int @f(const char *text);', SOUND],
  ['no-creation', 'int @f(desc(long id));', ''],
  ['no-terminal', 'sm_creation(f); int @f(desc(long id));', ''],
);

test.each(CASES)('%s: %s', (code, text, base) => {
  const marked = base ? `${base}\n${text}` : text;
  const port = code === 'missing-tier' ? { name: 'small', lacks: { buffers: 'pass numbers' } } : undefined;
  const before = marked.slice(0, marked.indexOf('@')).split('\n');
  const { model, diagnostics } = analyse(marked.replace('@', ''), 'sample.idl', port);
  expect(diagnostics).toMatchObject([
    { code, file: 'sample.idl', line: before.length, column: before.at(-1).length + 1 },
  ]);
  expect(model === null).toBe(CATALOGUE[code] === 'error');
});

test('every code has a case above, and a row in the manual', () => {
  const codes = Object.keys(CATALOGUE).sort();
  const manual = readFileSync(packagePath('docs', 'idl.md'), 'utf8')
    .split('## Diagnostics')[1]
    .split('\n## ')[0];
  expect([...new Set(CASES.map(([code]) => code))].sort()).toEqual(codes);
  expect([...manual.matchAll(/^\| `([a-z-]+)`/gm)].map(([, code]) => code).sort()).toEqual(codes);
});

test('a diagnostic shows its line, its place and a hint', () => {
  const [diagnostic] = analyse(`${SOUND}\n\tsm_block(mkae);`, 'sample.idl').diagnostics;
  expect(formatDiagnostic(diagnostic).split('\n')).toEqual([
    'sample.idl:2:11: error: unknown function mkae [unknown-function]',
    '    2 | \tsm_block(mkae);',
    '      | \t         ^^^^',
    '      = hint: did you mean make?',
  ]);
});

const codesOf = (...lines) => analyse(lines.join('\n'), 'sample.idl').diagnostics.map(({ code }) => code);

test('one pass reports several mistakes, and not their echoes', () => {
  expect(
    codesOf(
      SOUND,
      'int broken(int a,);',
      'sm_block(broken);',
      'sm_block(missing);',
      'int g(;',
      set('colour = true'),
    ),
  ).toEqual(['syntax', 'unknown-function', 'syntax', 'unknown-property']);
  expect(
    codesOf(
      SOUND,
      set('desc_close_children = true'),
      'sm_block(missing);',
      'int f(desc(long id));',
      'sm_transition(f, end);',
    ),
  ).toEqual(['contradictory-properties', 'unknown-function', 'unreachable-state']);
});

const many = (count, write, separator = '\n') =>
  Array.from({ length: count }, (_, at) => write(at)).join(separator);

test.each([
  ['characters', ' '.repeat(LIMITS.sourceBytes + 1)],
  ['nest', `int f(${'desc('.repeat(100_000)}`],
  ['nest', `#define A ${'('.repeat(100_000)}`],
  ['operators', `#define A ${'1+'.repeat(100_000)}1`],
  ['operators', `enum { A = ${'-'.repeat(100_000)}1 };`],
  ['functions', many(LIMITS.functions + 1, (at) => `int f${at}(void);`)],
  ['parameters', `int f(${many(50_000, (at) => `int a${at}`, ',')});`],
  [
    'creation functions',
    many(LIMITS.creations + 1, (at) => `sm_creation(f${at}); int f${at}(desc(int id));`),
  ],
  ['stopped after', 'int f(;'.repeat(100_000)],
])('past the limit on %s, the refusal says so', (what, source) => {
  const { model, diagnostics } = analyse(source, 'sample.idl');
  expect(model).toBeNull();
  expect(diagnostics.find(({ code }) => code === 'limit').message).toContain(what);
  expect(diagnostics.map(formatDiagnostic).join().length).toBeLessThan(50_000);
});

test('output grows in proportion to the interface, even where walks are as long as it is', () => {
  const sizes = (count) => {
    const model = modelOf(chain(count));
    return [Object.values(emit(model)).join().length, summaryText(summarize(model)).length];
  };
  const [small, large] = [sizes(100), sizes(1000)];
  for (const at of [0, 1]) expect(large[at] / small[at]).toBeLessThan(12);
});
