/** The state machine for Graphviz, drawn as in the paper's Figure 2: calls dashed, recovery solid. */
import type { Summary } from './summary.js';

/** No function can have these names. */
const START = '(start)';
const FAULT = '(fault)';
const ANY = '(any state)';
const END = '(end)';

const CALL = 'style=dashed';
const RECOVERY = 'style=solid, penwidth=2, color="#0072b2", fontcolor="#0072b2"';
const CRASH = 'style=dotted, color=gray50';

function edge(from: string, to: string, label: string, style: string): string {
  return `"${from}" -> "${to}" [label="${label}", ${style}];`;
}

function calls({ functions, walks }: Summary): string[] {
  const origins = new Map([[ANY, [...new Set(walks.map(({ creation }) => creation))]]]);
  for (const { state, creation } of walks) origins.set(state, [...(origins.get(state) ?? []), creation]);
  return functions.flatMap(({ name, kind, after }) => {
    const sources = after.length > 0 ? after : [ANY];
    if (kind === 'creation') return edge(START, name, name, CALL);
    if (kind === 'mover') return after.map((state) => edge(state, name, name, CALL));
    if (kind === 'terminal') return sources.map((state) => edge(state, END, name, CALL));
    if (kind !== 'reset') return [];
    return sources.flatMap((state) =>
      (origins.get(state) ?? []).map((origin) => edge(state, origin, name, CALL)),
    );
  });
}

export function summaryDot(summary: Summary): string {
  const { name, functions, walks, restorers } = summary;
  const named = (...kinds: string[]): string[] =>
    functions.flatMap((fn) => (kinds.includes(fn.kind) ? fn.name : []));
  const states = named('creation', 'mover');
  const list = (title: string, names: string[]): string[] =>
    names.length > 0 ? [`${title}: ${names.join(', ')}`] : [];
  const caption = [
    `${name}: calls are dashed, recovery is solid`,
    ...list('in any state', named('neutral', 'plain')),
    ...list(
      summary.interleaves ? 'on the way' : 'after the walk',
      restorers.map((restorer) => restorer.function),
    ),
  ];
  const recovery = walks.map((walk) =>
    edge(walk.extends ?? walk.calls.at(-2) ?? FAULT, walk.state, walk.state, RECOVERY),
  );
  const body = [
    `label="${caption.join('\\n')}";`,
    'rankdir=LR;',
    ...(states.length > 0 ? [`"${START}" [shape=point];`, `"${FAULT}" [label="fault", shape=octagon];`] : []),
    ...(named('terminal').length > 0 ? [`"${END}" [label="ended", shape=doublecircle];`] : []),
    ...calls(summary),
    ...states.map((state) => edge(state, FAULT, '', CRASH)),
    ...new Set(recovery),
  ];
  return [`digraph "${name}" {`, ...body.map((line) => `  ${line}`), '}'].join('\n');
}
