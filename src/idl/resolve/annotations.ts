/** Peels the annotations off a parameter. The type may stand inside them, outside, or before a comma. */
import { lastWord, type Term, type Word } from '../syntax/ast.js';
import type { Scope } from './scope.js';
import { isTypeWord } from './types.js';

/** Each annotation, and what its first argument names if it takes two. */
const ANNOTATIONS: ReadonlyMap<string, string | undefined> = new Map([
  ['desc', undefined],
  ['desc_terminate', undefined],
  ['desc_data', undefined],
  ['parent_desc', undefined],
  ['parent_desc_component', undefined],
  ['desc_key', undefined],
  ['ret', undefined],
  ['inout', undefined],
  ['size_of', 'buffer'],
  ['desc_data_add', 'field'],
  ['resource_data', 'descriptor'],
]);

export interface Peeled {
  typeWords: Word[];
  name: Word;
  /** Each annotation's first argument, or the annotation itself if it takes only the parameter. */
  notes: Map<string, Word>;
}

/** The name that a term consists of, if that is all it is. */
export function soleName(term: Term | undefined): Word | undefined {
  const word = term && !term.list && term.words.length === 1 ? term.words[0] : undefined;
  return word?.text === '*' ? undefined : word;
}

export function peel(parameter: Term, position: number, scope: Scope): Peeled | undefined {
  const notes = new Map<string, Word>();
  let words: Word[] = [];
  let term = parameter;
  while (term.list) {
    const note = lastWord(term);
    if (!ANNOTATIONS.has(note.text)) {
      scope.unknown(
        'annotation',
        note,
        ANNOTATIONS.keys(),
        `a parameter takes ${[...ANNOTATIONS.keys()].join(', ')}`,
      );
      return undefined;
    }
    const first = ANNOTATIONS.get(note.text);
    const argument = first ? soleName(term.list[0]) : note;
    const rest = term.list.slice(first ? 1 : 0);
    const inner = rest.pop();
    const [type, extra] = rest;
    if (!argument || !inner || extra || type?.list) {
      const form = `${note.text}(${first ? `${first}, ` : ''}type name)`;
      scope.report.add('bad-annotation', note, `${note.text} has the wrong arguments`, `write ${form}`);
      return undefined;
    }
    notes.set(note.text, argument);
    words = words.concat(term.words.slice(0, -1), type?.words ?? []);
    term = inner;
  }
  words = words.concat(term.words);
  const last = lastWord(term);
  const before = words.at(-2)?.text ?? 'const';
  const onlyType =
    isTypeWord(last) || before === 'struct' || before === 'enum' || (before === 'const' && words.length <= 2);
  if (onlyType && notes.size === 0)
    return { typeWords: words, name: { ...last, text: `arg${position + 1}` }, notes };
  return { typeWords: words.slice(0, -1), name: last, notes };
}
