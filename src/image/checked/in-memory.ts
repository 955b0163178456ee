/** Has a word at a fixed address tested or updated where it lies. With no register, that needs no check. */
import { parseInstruction, printInstruction } from './instruction.js';
import type { Flow, Step } from './steps.js';

const IN_MEMORY = [
  { length: 2, was: /^movl ([^%$]+), (%\w+); testl \2, \2$/, becomes: 'cmpl $$0, $1' },
  { length: 3, was: /^movl ([^%$]+), (%\w+); (incl|decl) \2; movl \2, \1$/, becomes: '$3 $1' },
];

function replacement(flow: Flow, index: number): { step: Step; length: number } | undefined {
  for (const { length, was, becomes } of IN_MEMORY) {
    const first = flow.steps[index];
    if (first?.kind !== 'compute' || !first.instruction.load || first.instruction.reads) return undefined;
    const steps = flow.steps.slice(index, index + length);
    if (flow.liveAt(index + length) & first.instruction.writes) continue;
    if (steps.slice(1).some(({ labels }) => labels.some((label) => /^\.L\d+$/.test(label)))) continue;
    const text = steps
      .map((step) => (step.kind === 'compute' ? printInstruction(step.instruction) : ''))
      .join('; ');
    if (was.test(text))
      return { step: { ...first, instruction: parseInstruction(text.replace(was, becomes)) }, length };
  }
  return undefined;
}

export function keepInMemory(flow: Flow): Step[] {
  const steps: Step[] = [];
  for (let index = 0; index < flow.steps.length; ) {
    const { step, length } = replacement(flow, index) ?? { step: flow.steps[index] as Step, length: 1 };
    steps.push(step);
    index += length;
  }
  return steps;
}
