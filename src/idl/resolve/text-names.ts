/** Descriptors that are named by a string, and pointers that only look as if they were. */
import type { Reporter } from '../diagnostics.js';
import type { CType, Fn, InterfaceModel } from '../model.js';

const isText = ({ target, constTarget }: CType): boolean => target?.text === 'char' && constTarget === true;

/** Where every descriptor is a `const char *`, it is the text that names it, and the text is copied. */
export function findTextNames(functions: Fn[], naming: InterfaceModel['naming'], report: Reporter): boolean {
  const names = functions.flatMap((fn) => fn.parameters.filter(({ role }) => role !== 'value'));
  const byParameter = functions.every((fn) => fn.kind === 'plain' || fn.subject === 'parameter');
  if (naming === 'key' && byParameter && names.every(({ type }) => isText(type))) {
    for (const name of names)
      name.transfer = { direction: 'in', extent: 'string', element: name.type.target as CType };
    for (const fn of functions.filter(({ returnsDescriptor }) => returnsDescriptor))
      report.add('bad-type', fn, `${fn.name} cannot return a name that is a string`, 'remove desc_result');
    return true;
  }
  const returned = new Set(functions.map((fn) => fn.subject === 'result' && fn.result.target?.text));
  for (const name of names) {
    const { target } = name.type;
    if (!target || target.kind === 'void' || target.kind === 'incomplete' || returned.has(target.text))
      continue;
    report.add(
      'opaque-pointer',
      name,
      `the descriptor ${name.name} is a bare address: what it points to is not copied`,
      'for a string, write desc(const char *name) in every function, creations too; for an address, use void *',
    );
  }
  return false;
}
