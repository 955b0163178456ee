/** A prototype: its types, how each argument travels, and what its annotations ask to be tracked. */
import { LIMITS } from '../limits.js';
import { type CType, type Fn, measuredBy, type Parameter, type Update } from '../model.js';
import { lastWord, type Term, type Word } from '../syntax/ast.js';
import { type Peeled, peel, soleName } from './annotations.js';
import type { Scope } from './scope.js';
import { BYTE, isWord, isWordInteger, layOut, requireSize, resolveType } from './types.js';

/** A function while it is being resolved, with what only the later passes need. */
export interface Draft {
  fn: Fn;
  /** The name that desc_data_retval gives the result. */
  retval?: Word;
  terminates: boolean;
  movesResourceData: boolean;
}

function readResult(notes: Term[], words: Word[], name: Word, draft: Draft, scope: Scope): void {
  const { fn } = draft;
  let typeWords = words;
  for (const {
    words: [note],
    list = [],
  } of notes as { words: [Word]; list?: Term[] }[]) {
    const [type, second] = list;
    const field = soleName(second);
    const isBare = note.text === 'desc_result';
    if (!type || type.list || list.length !== (isBare ? 1 : 2) || (second && !field)) {
      const hint = `write ${note.text}(${isBare ? 'type' : 'type, name'}) in place of the return type`;
      scope.report.add('bad-annotation', note, `${note.text} has the wrong arguments`, hint);
      return;
    }
    if (typeWords.length === 0) typeWords = type.words;
    if (field) scope.declareLocal(field);
    if (note.text === 'desc_data_retval') draft.retval = field;
    if (note.text === 'resc_data') draft.movesResourceData = true;
    if (isBare) fn.returnsDescriptor = true;
    if (note.text === 'desc_data_add' && field) {
      fn.updates.push(
        scope.report.place({ field: field.text, operation: 'add', from: { kind: 'result' } }, field),
      );
    }
  }
  fn.result = resolveType(typeWords, name, scope);
  if (!isWord(fn.result) && (fn.result.kind !== 'void' || notes.length > 0)) {
    const hint = 'a result is an integer of up to 32 bits or a pointer; return more through ret(type *name)';
    scope.report.add('bad-type', typeWords[0] ?? name, `${name.text} cannot return ${fn.result.text}`, hint);
  }
}

function readParameter({ typeWords, name, notes }: Peeled, draft: Draft, scope: Scope): Parameter {
  const { report } = scope;
  scope.declareLocal(name);
  if (draft.fn.parameters.some((other) => other.name === name.text)) {
    report.add('duplicate-name', name, `${name.text} is already a parameter`, 'rename one of them');
  }
  const type = requireSize(resolveType(typeWords, name, scope), name, scope);
  const isDescriptor = notes.has('desc') || notes.has('desc_terminate');
  const role = isDescriptor ? 'descriptor' : notes.has('parent_desc') ? 'parent' : 'value';
  if (role !== 'value' && (!isWord(type) || notes.has('ret') || notes.has('size_of'))) {
    report.add(
      'bad-type',
      name,
      `${name.text} cannot be a descriptor`,
      'a descriptor is one word, passed by value',
    );
  }
  draft.terminates ||= notes.has('desc_terminate');
  draft.movesResourceData ||= notes.has('resource_data');

  const track = (field: Word, operation: Update['operation']): void => {
    draft.fn.updates.push(
      report.place({ field: field.text, operation, from: { kind: 'parameter', name: name.text } }, field),
    );
  };
  const sum = notes.get('desc_data_add');
  if (sum) scope.declareLocal(sum);
  if (sum) track(sum, 'add');
  // A descriptor and its parent are always tracked, as the record's name and its place in the tree.
  if (role === 'value' && (notes.has('desc_data') || notes.has('parent_desc_component'))) track(name, 'set');
  return report.place({ name: name.text, type, role }, name);
}

/** Takes the desc_key parameter off the list, since only the server sees it. */
function readKey(fn: Fn, peeled: Peeled[], scope: Scope): void {
  const at = peeled.findIndex(({ notes }) => notes.has('desc_key'));
  const parameter = fn.parameters[at];
  if (!parameter) return;
  const { name, type } = parameter;
  if (at < peeled.length - 1 || peeled[at]?.notes.size !== 1 || !isWordInteger(type) || type.bytes < 4) {
    const hint = 'write desc_key(uint32_t key) as the last parameter, with no other annotation';
    scope.report.add('bad-annotation', parameter, `${name} cannot be the desc_key`, hint);
  }
  fn.key = { name, type };
  fn.parameters.splice(at, 1);
  peeled.splice(at, 1);
}

/** Pairs each size_of with its buffer. */
function readLengths(fn: Fn, peeled: Peeled[], resultNames: string[], scope: Scope): Map<Parameter, string> {
  const lengths = new Map<Parameter, string>();
  for (const [index, length] of fn.parameters.entries()) {
    const word = peeled[index]?.notes.get('size_of');
    if (!word) continue;
    const buffer = fn.parameters.find(({ name }) => name === word.text);
    if (!buffer && !resultNames.includes(word.text)) {
      scope.unknown(
        'name',
        word,
        fn.parameters.map(({ name }) => name),
        `name a pointer parameter of ${fn.name}`,
      );
    } else if (buffer?.type.kind !== 'pointer' || buffer.role !== 'value') {
      scope.report.add(
        'ignored',
        word,
        `size_of is ignored: ${word.text} is not a buffer`,
        'only what a pointer parameter points to is copied',
      );
    } else if (
      !isWordInteger(length.type) ||
      lengths.has(buffer) ||
      buffer.type.target?.kind === 'incomplete'
    ) {
      const hint = 'a buffer has elements of a known size, and one length: an integer of up to 32 bits';
      scope.report.add('bad-annotation', word, `${length.name} cannot be the length of ${word.text}`, hint);
    } else {
      lengths.set(buffer, length.name);
    }
  }
  return lengths;
}

function readTransfer(
  parameter: Parameter,
  { notes }: Peeled,
  length: string | undefined,
  scope: Scope,
): void {
  const { name, type, role } = parameter;
  const isOutput = notes.has('ret');
  const isBoth = notes.has('inout');
  if (role !== 'value') return;
  if (!type.target) {
    const note = isOutput ? 'ret' : 'inout';
    if (isOutput || isBoth)
      scope.report.add(
        'ignored',
        parameter,
        `${note} is ignored: ${name} is not a pointer`,
        `write ${note}(${type.text} *${name})`,
      );
    return;
  }
  const sizeless = type.target.kind === 'void' || type.target.kind === 'incomplete';
  if (sizeless && !length) {
    const message = `${name} is passed as a bare address: what it points to has no size, and is not copied`;
    scope.report.add('opaque-pointer', parameter, message, `to copy it, add size_of(${name}, int length)`);
    return;
  }
  if ((isOutput || isBoth) && type.constTarget)
    scope.report.add(
      'bad-type',
      parameter,
      `the output ${name} is const`,
      `remove const, or ${isOutput ? 'ret' : 'inout'}`,
    );
  const extent = length ? 'sized' : type.target.text === 'char' && !isOutput && !isBoth ? 'string' : 'one';
  const isInput = type.constTarget || extent === 'string' || (notes.has('desc_data') && !isBoth);
  const direction = isOutput ? 'out' : isInput ? 'in' : 'both';
  const element: CType = sizeless ? BYTE : type.target;
  parameter.transfer = { direction, extent, element, ...(length ? { length } : {}) };
}

export function resolvePrototype(notes: Term[], prototype: Term, scope: Scope): Draft | undefined {
  const { report } = scope;
  const name = lastWord(prototype);
  if (!scope.declare(name, 'a function')) return undefined;
  const flags = {
    blocks: false,
    wakes: false,
    interruptible: false,
    returnsDescriptor: false,
    cumulative: false,
    anonymous: false,
  };
  const lists = { parameters: [], after: [], updates: [], ensures: [] };
  const fn: Fn = report.place(
    { name: name.text, result: BYTE, kind: 'plain', subject: 'none', ...flags, ...lists },
    name,
  );
  const draft: Draft = { fn, terminates: false, movesResourceData: false };
  readResult(notes, prototype.words.slice(0, -1), name, draft, scope);

  const list = prototype.list ?? [];
  if (list.length > LIMITS.parameters) {
    report.add(
      'limit',
      name,
      `${name.text} has more than ${LIMITS.parameters} parameters`,
      'pass a structure',
    );
    return draft;
  }
  const isVoid = list.length === 1 && soleName(list[0])?.text === 'void';
  const peeled = isVoid ? [] : list.flatMap((term, position) => peel(term, position, scope) ?? []);
  for (const each of peeled) fn.parameters.push(readParameter(each, draft, scope));
  readKey(fn, peeled, scope);
  const resultNames = notes.flatMap((note) => soleName(note.list?.[1])?.text ?? []);
  const lengths = readLengths(fn, peeled, resultNames, scope);
  for (const [index, parameter] of fn.parameters.entries()) {
    readTransfer(parameter, peeled[index] as Peeled, lengths.get(parameter), scope);
  }
  if (layOut(fn.parameters.filter((each) => !measuredBy(fn, each))).bytes > LIMITS.bufferBytes / 2) {
    report.add(
      'limit',
      name,
      `${name.text} passes over ${LIMITS.bufferBytes / 2} bytes by value`,
      'pass a pointer',
    );
  }
  return draft;
}
