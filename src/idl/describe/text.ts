import type { Summary } from './summary.js';

const NAMING: Record<Summary['naming'], string> = {
  none: 'no descriptors, so an interrupted call is only made again',
  handle: 'the server names descriptors, and clients hold handles to them',
  key: 'descriptors keep the names that clients know them by',
};

function section(title: string, rows: [string, string][]): string[] {
  const width = rows.reduce((widest, [label]) => Math.max(widest, label.length), 0);
  return rows.length > 0
    ? ['', title, ...rows.map(([label, text]) => `  ${label.padEnd(width)}  ${text}`)]
    : [];
}

export function summaryText(summary: Summary): string {
  const { name, naming, functions, mechanisms, walks, restorers, fields, trackedBytes, properties } = summary;
  const skipped = new Set(summary.skipped);
  const step = (fn: string): string => (skipped.has(fn) ? `(${fn})` : fn);
  const own = fields.reduce((rest, { bytes }) => rest - bytes, trackedBytes);
  return [
    `${name}: ${functions.length} function${functions.length === 1 ? '' : 's'}; ${NAMING[naming]}`,
    ...section(
      'Mechanisms',
      mechanisms.map(({ mechanism, title, reason }) => [mechanism, `${title}: ${reason}`]),
    ),
    ...(summary.eager
      ? ['', `Eager: the first call after a reboot rebuilds every descriptor, as ${summary.eager}`]
      : []),
    ...section(
      `Recovery walk to each state${skipped.size > 0 ? '; a step in parentheses needs no call' : ''}`,
      walks.map((walk) => [
        walk.state,
        [...(walk.extends ? [`the walk to ${walk.extends}`] : []), ...walk.calls.map(step)].join(' -> '),
      ]),
    ),
    ...section(
      summary.interleaves ? 'On the way, each in the state in which it was last called' : 'After the walk',
      restorers.map((restorer) => [
        restorer.function,
        `${restorer.repeated ? 'repeated up to' : 'restores'} ${restorer.fields.join(', ') || 'the parent'}`,
      ]),
    ),
    ...(summary.createsChildren
      ? ['', 'Children are created in the state in which their parent last took one']
      : []),
    ...section(
      `Tracked: ${trackedBytes} bytes a descriptor, for up to ${properties.capacity} descriptors`,
      naming === 'none'
        ? []
        : [
            ...fields.map((field): [string, string] => [field.name, `${field.bytes} (${field.type})`]),
            ["the stub's own", String(own)],
          ],
    ),
  ].join('\n');
}
