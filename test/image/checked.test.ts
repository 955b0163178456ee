import { expect, test } from 'vitest';
import { frameOf } from '../../src/image/checked/frame.js';
import { Uncheckable } from '../../src/image/checked/instruction.js';
import { bodyOf, lower } from '../../src/image/checked/lower.js';
import { checkAssembly } from '../../src/image/checked/rewrite.js';
import { stretchFrom } from '../../src/image/checked/stretch.js';
import { readUnit, type SourceFunction } from '../../src/image/checked/unit.js';

const unitOf = (body: string): string =>
  ['.type f, @function', 'f:', ...body.split('; '), '.L9:', 'ret', '.size f, .-f'].join('\n');

/** How many of the statements the function's first stretch holds. */
function firstStretch(body: string): number {
  const { pieces, pointedAt } = readUnit(unitOf(body));
  const source = pieces.find((piece) => typeof piece !== 'string') as SourceFunction;
  const frame = frameOf(source, true);
  const flow = lower(source, frame, bodyOf(source, frame), { argumentsOf: () => 0, results: 1 });
  return stretchFrom(flow, 0, 0, { isPointedAt: (name) => pointedAt.has(name), isDisjoint: false }).links
    .length;
}

test.each([
  ['fields of one structure', 'movl 4(%eax), %edx; movl %edx, 8(%eax)', 2],
  ['a variable that nothing points at', 'movl (%eax), %edx; movl %edx, count', 2],
  ['an address that can be loaded again', 'movl current, %ecx; movl %edx, 4(%ecx)', 2],
  ['a store to what was read', 'movl 4(%eax), %edx; movb %dl, 6(%eax)', 1],
  ['a store through another pointer', 'movl (%eax), %edx; movl %edx, (%ecx)', 1],
  ['a variable that is pointed at', 'movl (%eax), %edx; movl %edx, count; movl $count, %eax', 1],
  ['a load of what may have been stored', 'movl %edx, (%ecx); movl (%eax), %eax', 1],
  ['an address that was worked out', 'addl $4, %eax; movl %edx, (%eax)', 1],
  ['a store after a branch', 'cmpl %eax, %edx; je .L9; movl %edx, count', 2],
  ['a store between a test and its branch', 'cmpl %eax, %edx; movl %edx, count; je .L9', 1],
])('the first stretch, with %s', (_, body, length) => {
  expect(firstStretch(body)).toBe(length);
});

test.each(['cpuid', 'pushl %eax', 'movl %eax, %fs:4', 'jmp *%eax', 'andl $-16, %esp', 'movl %eax, %ebp'])(
  '"%s" is not rewritten',
  (statement) => {
    expect(() => checkAssembly(unitOf(statement), 'component')).toThrow(Uncheckable);
  },
);
