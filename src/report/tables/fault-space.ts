/** The account of each target's fault space: what its golden run ran and read, and what of that took no fault. */
import { FAULT_MODELS } from '../../inject/faults/models.js';
import type { AccountEntry } from '../../inject/space/account.js';
import type { ReportRow } from '../data.js';
import { count } from '../format.js';
import { isFirmware } from '../words.js';
import { type Table, tabulate, when } from './table.js';

type Topic<Entry = AccountEntry> = Entry extends AccountEntry ? `${Entry['unit']} ${Entry['reason']}` : never;

const UNITS: Record<AccountEntry['unit'], string> = {
  instructions: 'instructions run',
  bytes: 'bytes read',
  registers: 'registers',
  passes: "passes of a verdict's address",
};

const FATES: Record<Topic, string> = {
  'instructions injected': 'injected',
  'instructions unnamed': 'of those, with no symbol or source line',
  'instructions before-start': 'left out: before start',
  'instructions after-end': 'left out: after end',
  'instructions not-chosen': 'left out by functions or component',
  'instructions excluded': 'left out by exclude',
  'instructions other-components': 'left out: other code, or after the window',
  'bytes injected': 'injected',
  'bytes stack': 'left out: stack, not in regions',
  'bytes data': 'left out: data, not in regions',
  'bytes constants': 'left out: constants, not in regions',
  'bytes other-memory': 'left out: in no ELF file, as a heap is',
  'bytes unusable': 'left out: not RAM or flash at start',
  'registers injected': 'injected; all others are left out',
  'passes uncounted': 'not counted: other code is there',
};

/** A target's models share their golden run, so each entry stands once. */
export function faultSpaceTable(rows: readonly ReportRow[]): Table {
  const lines = rows.flatMap((row) => {
    const target = isFirmware(row) ? row.target : `${row.target} (${row.variant})`;
    return (row.account ?? []).map((entry) => ({ target, ...entry }));
  });
  const distinct = [
    ...new Map(lines.map((line) => [`${line.target} ${line.unit} ${line.reason}`, line])).values(),
  ];
  return tabulate(
    'What the golden run did, and what of that took faults',
    distinct,
    [
      ['Target', ({ target }) => target],
      ['What', (line) => `${count(line.count)} ${UNITS[line.unit]}`],
      ['Faults', ({ unit, reason }) => FATES[`${unit} ${reason}` as Topic]],
      [
        'Mostly',
        ({ unit, names }) =>
          unit === 'registers' && names.length > 6
            ? `${names.slice(0, 4).join(', ')} … ${names.at(-1)}`
            : names.join(', '),
      ],
    ],
    [],
    when<string>(
      rows.every(({ model }) => FAULT_MODELS[model].injectsInto !== 'memory'),
      'This run injected no fault into memory. The model memory-bit does, and lists the bytes that are read.',
    ),
  );
}
