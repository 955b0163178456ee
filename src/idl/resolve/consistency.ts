/** Whether the properties agree with each other and with the functions. */
import type { Reporter } from '../diagnostics.js';
import { type CType, type Fn, ofKind, type Properties, withRole } from '../model.js';
import type { Given } from './properties.js';
import type { Draft } from './prototypes.js';
import type { Rules } from './rules.js';

export function checkContradictions(
  drafts: Draft[],
  properties: Properties,
  given: Given,
  report: Reporter,
): void {
  if (properties.parent !== 'Solo') return;
  const hint = 'set desc_has_parent = Parent, or XCParent if a parent may belong to another component';
  if (properties.closeChildren && given.closeChildren) {
    report.add(
      'contradictory-properties',
      given.closeChildren,
      `${given.closeChildren.text} is set, but descriptors have no parents`,
      hint,
    );
  }
  for (const { fn } of drafts) {
    const parent = withRole(fn, 'parent');
    if (parent)
      report.add(
        'contradictory-properties',
        parent,
        `${parent.name} is a parent_desc, but desc_has_parent is Solo`,
        hint,
      );
  }
}

export function checkDoubts(
  drafts: Draft[],
  rules: Rules,
  properties: Properties,
  given: Given,
  report: Reporter,
): void {
  const functions = drafts.map(({ fn }) => fn);
  const doubt = (where: object | undefined, holds: boolean, message: string, hint: string): void => {
    if (holds && where) report.add('doubtful-properties', where, message, hint);
  };
  const { parent, closeChildren, closeRemove, block, resourceData } = properties;
  const blockers = rules.roles.sm_block.size;
  doubt(
    given.closeRemove,
    closeChildren && closeRemove,
    'closing a descriptor both closes its children and lets them go',
    'the children are closed; remove one of the two properties',
  );
  doubt(
    given.closeRemove,
    parent === 'Solo' && closeRemove,
    'closing removes a dependency, but descriptors have no parents',
    'remove this property, or set desc_has_parent',
  );
  doubt(
    given.parent,
    parent !== 'Solo' && !functions.some((fn) => withRole(fn, 'parent')),
    'descriptors have parents, but no function takes one',
    'mark the parameter with parent_desc(...)',
  );
  doubt(
    given.block,
    block && blockers === 0,
    'desc_block is true, but no function is named as blocking',
    'add sm_block(function); until then any function is taken to block',
  );
  doubt(
    given.block,
    !block && blockers > 0,
    'desc_block is false, but a function blocks',
    'set it to true, or a reboot leaves the blocked threads asleep',
  );
  doubt(
    drafts.find((draft) => draft.movesResourceData)?.fn,
    !resourceData,
    'this function moves resource data, but resc_has_data is not set',
    'set resc_has_data = true, or a reboot loses the data',
  );

  const [creation] = ofKind(functions, 'creation');
  if (creation && ofKind(functions, 'terminal').length === 0) {
    report.add(
      'no-terminal',
      creation,
      'no function ends a descriptor, so its record is never freed',
      'add sm_terminal(function); if there is one',
    );
  }
}

/** A handle is a record's number, so whatever carries one must be able to count the records. */
export function checkHandleWidths(functions: Fn[], { capacity }: Properties, report: Reporter): void {
  const check = (where: object, { text, kind, bytes, signed }: CType): void => {
    const most = /^_?bool$/i.test(text) ? 1 : 2 ** (8 * bytes - Number(signed)) - 1;
    if (kind !== 'integer' || most >= capacity) return;
    report.add(
      'bad-type',
      where,
      `${text} cannot number ${capacity} descriptors`,
      'use a wider type, or lower desc_capacity',
    );
  };
  for (const fn of functions) {
    if (fn.kind === 'creation' || fn.returnsDescriptor) check(fn, fn.result);
    for (const parameter of fn.parameters) if (parameter.role !== 'value') check(parameter, parameter.type);
  }
}
