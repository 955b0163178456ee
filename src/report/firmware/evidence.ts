/** All that a reader needs to judge a report on firmware without its campaign file: what ran, how, and what was checked. */
import { groupBy } from '../../analysis/group.js';
import { sum } from '../../analysis/means.js';
import { causeOf, type ExternalSettings, type Rule } from '../../inject/external/index.js';
import { qemuProgram } from '../../qemu/architectures.js';
import type { Store } from '../../store/store.js';
import type { Cell, Run } from '../../store/types.js';
import { firmwareSettings, type ReportRow, rowOf } from '../data.js';
import { count, NONE, shellWord } from '../format.js';
import { type Table, tabulate, when } from '../tables/table.js';
import { FIRMWARE_WORDS, modelName, REPORTED_WORD } from '../words.js';
import { causeMeanings } from './causes.js';

type NamedValue = [name: string, value: string];

interface TargetEvidence {
  name: string;
  settings: ExternalSettings;
  /** The SHA-256 of each file, by its role. */
  files: Record<string, string>;
  cells: { cell: Cell; row: ReportRow }[];
}

function factTable(title: string, facts: readonly NamedValue[], notes: string[] = []): Table {
  return tabulate<NamedValue>(
    title,
    facts,
    [
      ['What', ([name]) => name],
      ['Value', ([, value]) => value],
    ],
    [],
    notes,
  );
}

/** Only ELF files keep their names in a database. The others go by their role. */
function fileName({ settings, files }: TargetEvidence, role: string): string {
  return settings.symbols.find((each) => files[each.role] === files[role])?.name ?? `<${role}>`;
}

function machineTable(target: TargetEvidence, run: Run): Table {
  const { settings, files, cells } = target;
  const args = settings.args.map((word) =>
    shellWord(word.replace(/\{\{([\w:]+)\}\}/g, (_, role: string) => fileName(target, role))),
  );
  const hashes = groupBy(Object.entries(files), ([, hash]) => hash).map(
    ([[role, hash]]): NamedValue => [`SHA-256 of ${fileName(target, role)}`, hash],
  );
  const typed = settings.input?.map(
    ({ after, text }) => JSON.stringify(text) + (after ? ` after ${JSON.stringify(after)}` : ''),
  );
  return factTable(`Image and machine: ${target.name}`, [
    ...hashes,
    ['Machine', [qemuProgram(settings.arch), ...args].join(' ')],
    ['Emulator', run.provenance.qemu ?? NONE],
    ...when<NamedValue>(typed !== undefined, ['Typed input', typed?.join(', ') ?? '']),
    ['Hash of the files and settings', cells[0]?.cell.imageHash ?? NONE],
  ]);
}

function windowTable({ name, settings, cells }: TargetEvidence): Table {
  const listed = (names: readonly string[] | undefined, otherwise: string): string =>
    names?.join(', ') ?? otherwise;
  const place = (text: string | undefined, hit: number | undefined, otherwise: string): string =>
    `${text ?? otherwise}${hit ? `, hit ${count(hit)}` : ''}`;
  const everything = settings.component ? `the code of ${settings.symbols[0]?.name}` : 'all code';
  return factTable(`Where faults went, and what was left out: ${name}`, [
    ['From', place(settings.start, settings.startHit, 'the entry point')],
    ['Until', place(settings.end, settings.endHit, 'the run ends')],
    ['Into', listed(settings.functions, everything)],
    ['But not into', listed(settings.exclude, 'nothing is excluded')],
    ['Instructions in that window', count(cells[0]?.cell.instructions ?? 0)],
    [
      'Registers',
      listed(settings.registers, 'the general ones; not the program counter, the flags or floating point'),
    ],
    ['Memory, for the models that use it', listed(settings.regions, 'data; not the stack, a heap or flash')],
  ]);
}

function conditionOf(rule: Rule): string {
  const { outcome: _outcome, cause: _cause, goal: _goal, reported: _reported, ...condition } = rule;
  return Object.entries(condition)
    .map(([key, value]) => `${key}: ${key === 'serial' || key === 'ignore' ? JSON.stringify(value) : value}`)
    .join(', ');
}

function rulesTable({ name, settings, cells }: TargetEvidence): Table {
  const { verdicts, budget, slack } = settings;
  const { isReported } = causeMeanings(verdicts);
  const meaning = (rule: Rule): string => {
    if (rule.goal) return 'a successful attack';
    if (rule.outcome === 'ok') return 'it ends well';
    if (rule.outcome === 'recovering') return 'it goes on, and is recovered if it ends well';
    if (rule.outcome === 'detected') return 'it goes on, and has reported any wrong result';
    return rule.outcome === 'propagated' && isReported(causeOf(rule))
      ? REPORTED_WORD
      : FIRMWARE_WORDS[rule.outcome];
  };
  const causes = cells.flatMap(({ row }) => row.causes);
  const faults = (rule: Rule): string =>
    rule.outcome === 'ok'
      ? NONE
      : count(
          sum(
            causes
              .filter(({ cause }) => cause === causeOf(rule) || (rule.output && cause === 'new-output'))
              .map((each) => each.count),
          ),
        );
  const limit =
    budget === undefined
      ? `three times the instructions of the run with no fault, and ${count(slack)} more`
      : `${count(budget)} instructions`;
  return tabulate<Rule>(
    `How each run was judged: ${name}`,
    verdicts,
    [
      ['If the run meets', conditionOf, 'code'],
      ['then', meaning],
      ['Cause', (rule) => (rule.outcome === 'ok' ? NONE : causeOf(rule))],
    ],
    [['Faults with that cause', faults]],
    [
      `The first rule that is met decides. Output, memory and registers are compared with those of the run with no fault. A run that meets no rule has crashed if it resets or powers off, and has hung after ${limit}. A wrong result that no rule can see counts as masked.`,
    ],
  );
}

function controlsTable({ name, cells }: TargetEvidence): Table {
  type Checked = TargetEvidence['cells'][number];
  return tabulate<Checked>(
    `Controls: ${name}`,
    cells,
    [
      ['Model', ({ row }) => modelName(row)],
      ['Engine', ({ cell }) => cell.engine],
      [
        'Result',
        ({ cell, row }) =>
          cell.doubt ? `FAILED: ${cell.doubt}` : row.complete ? 'none failed' : 'unfinished',
      ],
    ],
    [
      ['Executed', ({ row }) => count(row.executed)],
      ['Runs with no fault', ({ cell }) => count(cell.controlsPassed)],
      ['Deductions confirmed', ({ cell }) => count(cell.deductionsChecked)],
      ['Errors', ({ row }) => count(row.error)],
    ],
    [
      'Each QEMU runs with no fault before and between its experiments, and must end as the first such run did. A deduction is confirmed by executing a fault whose outcome pruning had worked out. An error is an experiment that gave no verdict. A dash means that none was recorded.',
    ],
  );
}

/** Empty for a run with no image of a user's. */
export function evidenceTables(store: Store, run: Run): Table[] {
  return groupBy(store.cells.ofRun(run.id), ({ target }) => target).flatMap((cells) => {
    const settings = firmwareSettings(store, cells[0]);
    if (!settings) return [];
    const target: TargetEvidence = {
      name: cells[0].target,
      settings,
      files: store.cells.storedSpec(cells[0]).files,
      cells: cells.map((cell) => ({ cell, row: rowOf(store, cell) })),
    };
    return [machineTable(target, run), rulesTable(target), windowTable(target), controlsTable(target)];
  });
}
