/** The i386 instructions that GCC writes, in AT&T syntax, and what each reads and writes. */

/** Assembly that cannot be checked. Its message says what was met. */
export class Uncheckable extends Error {}

/** A set of these is a mask. The flags count as one register. */
export const REGISTERS = ['eax', 'ecx', 'edx', 'ebx', 'esp', 'ebp', 'esi', 'edi', 'flags'] as const;
export type AsmRegister = (typeof REGISTERS)[number];

export const maskOf = (...names: AsmRegister[]): number =>
  names.reduce((mask, name) => mask | (1 << REGISTERS.indexOf(name)), 0);
const NAMES_BY_MASK = Array.from({ length: 1 << REGISTERS.length }, (_, mask) =>
  REGISTERS.filter((_, bit) => (mask >> bit) & 1),
);
export const namesIn = (mask: number): readonly AsmRegister[] => NAMES_BY_MASK[mask] as AsmRegister[];
export const FLAGS: number = maskOf('flags');

export interface Operand {
  kind: 'register' | 'immediate' | 'memory';
  text: string;
  /** The register itself, or those that make up the address. */
  registers: number;
  /** Of an address: `symbol+offset(indexing)`. */
  symbol: string;
  offset: number;
  indexing: string;
}

export interface AsmInstruction {
  name: string;
  /** The destination is last. */
  operands: Operand[];
  reads: number;
  writes: number;
  load?: Operand | undefined;
  store?: Operand | undefined;
  /** False if running it twice differs from running it once, whatever its operands. */
  repeatable: boolean;
}

function registerNamed(text: string): number {
  const core = text.replace(/^%e?/, '').replace(/^([a-d])[lh]$/, '$1x');
  const name = REGISTERS.find((each) => each === `e${core}`);
  if (!name) throw new Uncheckable(`the register ${text}`);
  return maskOf(name);
}

function parseOperand(text: string): Operand {
  const blank = { text, registers: 0, symbol: '', offset: 0, indexing: '' };
  if (text.startsWith('$') || text === '%cr3') return { ...blank, kind: 'immediate' };
  if (text.startsWith('%')) return { ...blank, kind: 'register', registers: registerNamed(text) };
  const parts = /^([A-Za-z_.][\w.]*)?([+-]?\d+)?(\(.*\))?$/.exec(text);
  if (!parts) throw new Uncheckable(`the address ${text}`);
  const [, symbol = '', offset = '0', indexing = ''] = parts;
  const registers = (indexing.match(/%\w+/g) ?? []).reduce((mask, name) => mask | registerNamed(name), 0);
  return { kind: 'memory', text, registers, symbol, offset: Number(offset), indexing };
}

type Use = 'read' | 'write' | 'both' | 'address';

interface InstructionForm {
  names: RegExp;
  /** One for each operand. */
  uses: Use[];
  reads?: number;
  writes?: number;
  repeatable?: false;
}

const EAX = maskOf('eax');
const WIDE = maskOf('eax', 'edx');

const FORMS: InstructionForm[] = [
  { names: /^mov([bwl]?|[sz][bw][wl])$/, uses: ['read', 'write'] },
  { names: /^leal$/, uses: ['address', 'write'] },
  { names: /^(add|sub|and|or|xor|imul)[bwl]$/, uses: ['read', 'both'], writes: FLAGS },
  { names: /^(sa[lr]|sh[lr]|ro[lr])[bwl]$/, uses: ['read', 'both'], writes: FLAGS },
  { names: /^(bt[src]|(rep )?bs[fr])l$/, uses: ['read', 'both'], writes: FLAGS },
  { names: /^(inc|dec|neg|sa[lr]|sh[lr]|ro[lr])[bwl]$/, uses: ['both'], writes: FLAGS },
  { names: /^(not[bwl]|bswap)$/, uses: ['both'] },
  { names: /^(adc|sbb)[bwl]$/, uses: ['read', 'both'], reads: FLAGS, writes: FLAGS },
  { names: /^(cmp|test|bt)[bwl]$/, uses: ['read', 'read'], writes: FLAGS },
  { names: /^imul[wl]$/, uses: ['read', 'read', 'write'], writes: FLAGS },
  { names: /^sh[lr]dl$/, uses: ['read', 'read', 'both'], writes: FLAGS },
  { names: /^i?mull$/, uses: ['read'], reads: EAX, writes: WIDE | FLAGS },
  { names: /^i?divl$/, uses: ['read'], reads: WIDE, writes: WIDE | FLAGS },
  { names: /^set[a-z]+$/, uses: ['write'], reads: FLAGS },
  { names: /^cmov[a-z]+$/, uses: ['read', 'both'], reads: FLAGS },
  { names: /^cltd$/, uses: [], reads: EAX, writes: maskOf('edx') },
  { names: /^(cwtl|cbtw)$/, uses: [], reads: EAX, writes: EAX },
  { names: /^rdtsc$/, uses: [], writes: WIDE, repeatable: false },
  { names: /^invlpg$/, uses: ['address'], repeatable: false },
];

export function splitStatement(statement: string): { name: string; operands: string[] } {
  const [, name = '', rest = ''] = /^((?:rep )?\S+)\s*(.*)$/.exec(statement) ?? [];
  return { name, operands: rest ? rest.split(/,\s*(?![^()]*\))/) : [] };
}

export function parseInstruction(statement: string): AsmInstruction {
  const { name, operands: texts } = splitStatement(statement);
  const form = FORMS.find(({ names, uses }) => names.test(name) && uses.length === texts.length);
  if (!form) throw new Uncheckable(`the instruction "${statement}"`);
  const operands = texts.map(parseOperand);
  const instruction: AsmInstruction = {
    name,
    operands,
    reads: form.reads ?? 0,
    writes: form.writes ?? 0,
    repeatable: form.repeatable ?? !texts.includes('%cr3'),
  };
  const ignoresInput = /^(xor|sub|sbb)l$/.test(name) && texts[0] === texts[1];
  for (const [index, operand] of operands.entries()) {
    const use = form.uses[index];
    const isWritten = use === 'write' || use === 'both';
    if (operand.kind === 'memory') {
      instruction.reads |= operand.registers;
      if (use === 'read' || use === 'both') instruction.load = operand;
      if (isWritten) instruction.store = operand;
    } else {
      // A write to part of a register keeps the rest of it.
      if (!ignoresInput && (use !== 'write' || !operand.text.startsWith('%e')))
        instruction.reads |= operand.registers;
      if (isWritten) instruction.writes |= operand.registers;
    }
  }
  if (instruction.writes & maskOf('esp')) throw new Uncheckable(`"${statement}", which moves the stack`);
  return instruction;
}

export function printInstruction({ name, operands }: AsmInstruction): string {
  return `${name} ${operands.map(({ text }) => text).join(', ')}`;
}
