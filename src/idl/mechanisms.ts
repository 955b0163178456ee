/** Which of the paper's recovery mechanisms an interface needs, and why. */
import { type InterfaceModel, MECHANISMS, type Mechanism, ofKind } from './model.js';

export interface Need {
  mechanism: Mechanism;
  title: string;
  reason: string;
}

function sharing({ naming, properties }: InterfaceModel): string | false {
  if (naming === 'none') return false;
  if (properties.global) return 'descriptors are global';
  return properties.parent === 'XCParent' && 'a parent may belong to another component';
}

function childrenMatter({ properties, functions }: InterfaceModel): string | false {
  if (properties.parent === 'Solo') return false;
  const [terminal] = ofKind(functions, 'terminal');
  const finder = functions.find((fn) => fn.returnsDescriptor);
  if (!terminal) return finder !== undefined && `${finder.name} may return a child`;
  return `${terminal.name} ${properties.closeChildren ? 'also ends' : 'affects'} a descriptor's children`;
}

const RULES: Record<Mechanism, [title: string, reason: (model: InterfaceModel) => string | false]> = {
  R0: ['replay a shortest walk', ({ states }) => states.length > 0 && `${states[0]} creates descriptors`],
  T0: [
    'wake blocked threads at the reboot',
    ({ properties }) => properties.block && 'threads block in the server',
  ],
  T1: [
    'rebuild on first use',
    ({ naming, eager }) =>
      naming !== 'none' && !eager && 'no call should wait for descriptors it does not use',
  ],
  D0: ['rebuild children first', (model) => model.naming !== 'none' && childrenMatter(model)],
  D1: [
    'rebuild parents first',
    ({ naming, properties }) =>
      naming !== 'none' && properties.parent !== 'Solo' && 'descriptors have parents',
  ],
  G0: ['keep records in the storage component', sharing],
  G1: [
    'keep resource data in the storage component',
    ({ properties }) => properties.resourceData && 'the resource has data',
  ],
  U0: ["rebuild by an upcall to the descriptor's creator", sharing],
};

export function mechanismsOf(model: InterfaceModel): Need[] {
  return MECHANISMS.flatMap((mechanism) => {
    const [title, why] = RULES[mechanism];
    const reason = why(model);
    return reason ? [{ mechanism, title, reason }] : [];
  });
}
