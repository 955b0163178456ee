/** A function's stack frame. Checked code gives it one size, so that its stack pointer need not move. */
import { type AsmRegister, REGISTERS, Uncheckable } from './instruction.js';
import type { AsmStatement, SourceFunction } from './unit.js';

/** Above GCC's frame: a word for each register that is live across a system call. The return address has ebp's. */
const SPILL_BYTES = 4 * REGISTERS.indexOf('flags');
const STACK_OPERAND = /(?<![\w.+-])(\d*)\(%esp(,[^)]*)?\)/;

export interface Frame {
  /** The most that GCC takes from the stack. */
  bytes: number;
  /** For each statement, how much of that it has yet to take. */
  slack: number[];
  /** The words of arguments that come on the stack. */
  stackArguments: number;
  /** Set if the frame is a variable, and not on the stack. Then no register is needed to reach it. */
  symbol: string | undefined;
  isPointedAt: boolean;
  /** Whether other code runs before it returns, so that its return address must be kept in the frame. */
  savesLink: boolean;
}

/** How many bytes a statement takes from the stack. */
export function stackMove({ text }: AsmStatement): number {
  const [, name, bytes = 0] = /^(sub|add)l \$(-?\d+), %esp$/.exec(text) ?? [];
  return name === 'add' ? -Number(bytes) : Number(bytes);
}

/** The bytes taken before each statement. A call may never return, so what follows one is visited last. */
function depthsOf({ name, statements }: SourceFunction): number[] {
  const depths: number[] = [];
  const work = [{ index: 0, depth: 0, isSure: true }];
  for (let next = work.shift(); next; next = work.shift()) {
    const { index, depth, isSure } = next;
    const statement = statements[index] as AsmStatement;
    if (depths[index] !== undefined) {
      if (isSure && depths[index] !== depth) throw new Uncheckable(`a frame of changing size in ${name}()`);
      continue;
    }
    depths[index] = depth;
    const { text } = statement;
    const label = /^j\w+ (\.L\d+)$/.exec(text)?.[1];
    if (label)
      work.unshift({
        index: statements.findIndex(({ labels }) => labels.includes(label)),
        depth,
        isSure: true,
      });
    if (text.startsWith('call ')) work.push({ index: index + 1, depth, isSure: false });
    else if (!/^(jmp|ret|ud2)\b/.test(text))
      work.unshift({ index: index + 1, depth: depth + stackMove(statement), isSure: true });
  }
  return Array.from(statements, (_, index) => depths[index] ?? 0);
}

export function frameOf(source: SourceFunction, isReentrant: boolean): Frame {
  const { name, statements } = source;
  const depths = depthsOf(source);
  const bytes = Math.max(...depths);
  const slack = depths.map((depth) => bytes - depth);
  const read = new Set<number>();
  const written = new Set<number>();
  for (const [index, { text }] of statements.entries()) {
    const [operand, offset = ''] = STACK_OPERAND.exec(text) ?? [];
    const uses = operand && text.startsWith('mov') && text.endsWith(operand) ? written : read;
    if (operand) uses.add(Number(offset) + (slack[index] as number));
  }
  const isPointedAt = statements.some(({ text }) => /^(leal \d*\(%esp|movl %esp,)/.test(text));
  const stackArguments = Math.max(0, ...[...read, ...written].map((offset) => (offset - bytes) >> 2));
  const callsOut = statements.some(({ text }) => /^(call|int) /.test(text));
  // A word that is written and never read is an argument for a callee, which looks for it on the stack.
  const passesArguments = new Set(depths).size > 2 || [...written].some((offset) => !read.has(offset));
  const needsStack = stackArguments > 0 || (callsOut && (isReentrant || passesArguments || isPointedAt));
  return {
    bytes,
    slack,
    stackArguments,
    symbol: needsStack ? undefined : `.Lframe_${name}`,
    isPointedAt,
    savesLink: callsOut && statements.some(({ text }) => text === 'ret'),
  };
}

export const frameSize = ({ bytes }: Frame): number => bytes + SPILL_BYTES;

function placeAt({ symbol }: Frame, offset: number, indexing = ''): string {
  return symbol ? `${symbol}+${offset}${indexing && `(${indexing})`}` : `${offset}(%esp${indexing})`;
}

export function spillPlace(frame: Frame, register: AsmRegister): string {
  return placeAt(frame, frame.bytes + 4 * REGISTERS.indexOf(register));
}

/** A statement, with its place on the stack moved into the frame. */
export function inFrame(text: string, frame: Frame, slack: number): string {
  return text
    .replace(/^movl %esp, (%\w+)$/, 'leal (%esp), $1')
    .replace(STACK_OPERAND, (_, written, indexing) => {
      const offset = Number(written) + slack;
      // Arguments lay above GCC's frame and a return address.
      return placeAt(frame, offset > frame.bytes ? offset - 4 + SPILL_BYTES : offset, indexing);
    });
}
