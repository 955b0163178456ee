/** Splits the assembly that GCC wrote for one source file into its functions, and the lines between them. */
import { Uncheckable } from './instruction.js';

export interface AsmStatement {
  text: string;
  /** The `.loc` directive in force, which gives the source line. */
  line: string;
  labels: string[];
}

export interface SourceFunction {
  name: string;
  isGlobal: boolean;
  statements: AsmStatement[];
  /** Directives from its body that do not depend on their place in it. */
  directives: string[];
}

export interface AssemblyUnit {
  pieces: (string | SourceFunction)[];
  /** The symbols whose address the unit takes. It reaches the others only by name. */
  pointedAt: Set<string>;
}

function readFunction(name: string, isGlobal: boolean, body: string[]): SourceFunction {
  const statements: AsmStatement[] = [];
  const directives: string[] = [];
  let line = '';
  let labels: string[] = [];
  // A call that never returns may be the last instruction.
  for (const text of [...body, 'ud2']) {
    if (/^(#|$|\.cfi_|\.p2align|nop$)/.test(text)) continue;
    if (/^[\w.]+:$/.test(text)) labels.push(text.slice(0, -1));
    else if (text.startsWith('.loc ')) line = text.split(' ').slice(0, 3).join(' ');
    else if (/^\.(file|reloc) /.test(text)) directives.push(text);
    else if (text.startsWith('.')) throw new Uncheckable(`the directive "${text}" in ${name}()`);
    else {
      statements.push({ text, line, labels });
      labels = [];
    }
  }
  return { name, isGlobal, statements, directives };
}

export function readUnit(assembly: string): AssemblyUnit {
  const lines = assembly.split('\n').map((line) => line.trim().replace(/\t+/g, ' '));
  const named = (directive: RegExp): Set<string | undefined> =>
    new Set(lines.map((line) => directive.exec(line)?.[1]));
  const functions = named(/^\.type (\S+), @function$/);
  const globals = named(/^\.globl (\S+)$/);
  const weak = named(/^\.weak (\S+)$/);
  const unit: AssemblyUnit = { pieces: [], pointedAt: new Set() };

  let isDebugSection = false;
  for (const line of lines) {
    if (/^\.(section|text|data|bss)\b/.test(line)) isDebugSection = line.includes('.debug_');
    const uses = isDebugSection ? [] : line.matchAll(/(?:\$|^leal |^\.long )([A-Za-z_.][\w.]*)/g);
    for (const [, symbol] of uses) unit.pointedAt.add(symbol as string);
  }
  for (let at = 0; at < lines.length; at++) {
    const line = lines[at] as string;
    const name = line.slice(0, -1);
    if (!line.endsWith(':') || !functions.has(name)) {
      if (!line.startsWith('#') && !line.startsWith('.cfi_')) unit.pieces.push(line);
      continue;
    }
    if (weak.has(name)) throw new Uncheckable(`the weak function ${name}()`);
    const end = lines.indexOf(`.size ${name}, .-${name}`, at);
    unit.pieces.push(readFunction(name, globals.has(name), lines.slice(at + 1, end)));
    at = end - 1;
  }
  return unit;
}
