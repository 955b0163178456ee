/** Lines of code, by one rule for every kind of file: those that hold more than space and comments. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { MicroLines } from '../store/measurements.js';
import { packagePath } from '../support/paths.js';

const LITERAL_OR_COMMENT = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|\/\*[\s\S]*?\*\/|\/\/.*/g;
const RECOVERY_MARK = /\/\* Recovery\b[\s\S]*?\*\//g;

/** Empties literals, and turns each line of comment into a form feed, which is neither code nor a blank line. */
function bare(source: string): string {
  return source.replace(LITERAL_OR_COMMENT, (text) =>
    text[0] === '/' ? text.replace(/^.*$/gm, '\f') : '""',
  );
}

export function countCode(source: string): number {
  return bare(source)
    .split('\n')
    .filter((line) => line.trim()).length;
}

/** Up to the first blank line outside braces, or to the end of the enclosing block. */
function firstParagraph(code: string): string {
  let depth = 0;
  for (const { 0: mark, index } of code.matchAll(/[{}]|\n[ \t]*(?=\n)/g)) {
    if (depth === 0 && mark !== '{') return code.slice(0, index);
    depth += Number(mark === '{') - Number(mark === '}');
  }
  return code;
}

/** A comment that starts with "Recovery" marks the paragraph of code after it. */
export function countMarked(source: string): number {
  const marked = [...source.matchAll(RECOVERY_MARK)].map(({ index }) =>
    firstParagraph(bare(source.slice(index))),
  );
  return countCode(marked.join('\n'));
}

function read(folder: string, isWanted: (name: string) => boolean): string {
  return readdirSync(folder)
    .filter(isWanted)
    .map((name) => readFileSync(join(folder, name), 'utf8'))
    .join('\n');
}

/** `generated` holds the compiler's output. Marshalling, which all variants share, is counted for none. */
export function linesOf(service: string, generated: string): MicroLines {
  const isStub = (name: string): boolean =>
    ['client.c', 'server.c'].some((part) => name === `${service}_${part}`);
  return {
    metric: 'lines',
    labels: { interface: service },
    values: {
      idl: countCode(read(packagePath('harness', 'interfaces'), (name) => name === `${service}.idl`)),
      generated: countCode(read(generated, isStub)),
      c3: countCode(read(packagePath('harness', 'c3'), isStub)),
      service: countMarked(
        read(packagePath('harness', 'components', service), (name) => /\.[ch]$/.test(name)),
      ),
    },
  };
}
