/** A replayed experiment, in words. */
import { describeDetail } from '../inject/faults/models.js';
import type { OutputDifference, ReplayTrace, Verdict } from '../inject/types.js';
import type { Cell, Experiment } from '../store/types.js';
import { count, plural, printable } from './format.js';

const SERIAL_LINES = 60;
const LINE_LENGTH = 400;
const DIFFERENCE_CONTEXT = 48;

export interface Replay {
  cell: Cell;
  experiment: Experiment;
  replayTrace: ReplayTrace;
}

/** Earlier releases stored a run that printed a new line and then hung as a plain hang. */
const refinesHang = (stored: Verdict, found: Verdict): boolean =>
  found.cause === 'new-output' && stored.outcome === 'hang' && ['budget', 'halt'].includes(stored.cause);

/** A stored `error` says nothing about the guest, so no verdict contradicts it. */
export function agrees({ experiment: { verdict, site }, replayTrace }: Replay): boolean {
  const same = named(verdict) === named(replayTrace.verdict) || refinesHang(verdict, replayTrace.verdict);
  return verdict.outcome === 'error' || (same && site.pc === replayTrace.site.pc);
}

const named = ({ outcome, cause }: Verdict): string => `${outcome} (${cause})`;

function serialLines(serial: string): string[] {
  const lines = serial.trimEnd().split(/\r*\n/);
  const hidden = lines.length - SERIAL_LINES;
  return [
    ...(hidden > 0 ? [`(${count(hidden)} earlier lines are in --format json)`] : []),
    ...lines
      .slice(-SERIAL_LINES)
      .map((line) => (line.length > LINE_LENGTH ? `…${line.slice(-LINE_LENGTH)}` : line)),
  ];
}

/** Both lines, and a mark under the first character in which they differ. A long line is cut around that. */
function differenceLines({ found, golden }: OutputDifference): string[] {
  // Line breaks are shown only where nothing else differs.
  const bare = (line: string): string => line.replace(/\r?\n$/, '');
  const keepsBreaks = found !== null && golden !== null && bare(found) === bare(golden);
  const [ours, theirs] = [found, golden].map((line) =>
    line === null ? undefined : [...printable(keepsBreaks ? line : bare(line))],
  );
  const column = ours && theirs ? [...ours, ''].findIndex((each, at) => each !== (theirs[at] ?? '')) : -1;
  const from = Math.max(0, column - DIFFERENCE_CONTEXT);
  const show = (line: string[] | undefined): string =>
    line
      ? `${from > 0 ? '…' : ''}${line.slice(from, from + 2 * DIFFERENCE_CONTEXT).join('')}`
      : '(nothing more)';
  const label = 'with the fault: ';
  return [
    `${'with no fault:'.padEnd(label.length)}${show(theirs)}`,
    `${label}${show(ours)}`,
    ...(column < 0 ? [] : [`${' '.repeat(label.length + Number(from > 0) + column - from)}^`]),
  ];
}

export function describeReplay(replay: Replay): string {
  const { cell, experiment, replayTrace } = replay;
  const { fault, verdict: stored } = experiment;
  const { site, verdict, outputDifference: difference } = replayTrace;
  const section = (title: string, lines: (string | false | undefined)[]): string[] => {
    const kept = lines.filter((line) => typeof line === 'string');
    return kept.length > 0 ? ['', title, ...kept.map((line) => `  ${printable(line)}`)] : [];
  };
  const width = Math.max(0, ...replayTrace.steps.map(({ after }) => count(after ?? 0).length + 1));
  const lines = [
    printable(
      `Experiment ${experiment.id} of run ${cell.runId}: ${cell.target}, ${cell.kind === 'system' ? `${cell.variant}, ` : ''}${fault.model} ${describeDetail(fault)}`,
    ).trimEnd(),
    ...section(`Fault, just before instruction ${count(fault.instruction)} of ${count(cell.instructions)}`, [
      `${site.pc}  ${replayTrace.disassembly ?? ''}`.trimEnd(),
      site.function !== null &&
        `in ${site.function}${site.file === null ? '' : ` at ${site.file}:${site.line}`}`,
      ...replayTrace.changes.map(
        ({ location, before, after, later }) =>
          `${location}: ${before} -> ${after}${later ? `, ${plural(later, 'instruction')} later` : ''}`,
      ),
      experiment.variable !== undefined && `The byte is in ${experiment.variable}.`,
      experiment.weight > 1 && `It stands for ${count(experiment.weight)} faults that have the same effect.`,
    ]),
    ...section(
      'What followed, in instructions after the fault',
      replayTrace.steps.map(
        ({ after, text }) => `${(after === null ? '' : `+${count(after)}`).padStart(width)}  ${text}`,
      ),
    ),
    ...section('Serial output', replayTrace.serial.trim() === '' ? [] : serialLines(replayTrace.serial)),
    ...(difference
      ? section(
          `First difference in the output, in line ${count(difference.line)}`,
          differenceLines(difference),
        )
      : []),
    ...section(`Verdict: ${printable(named(verdict))}`, [
      verdict.detail !== undefined && !replayTrace.serial.includes(verdict.detail) && verdict.detail,
      agrees(replay) && named(stored) === named(verdict)
        ? `The same as stored${experiment.executed ? '' : ', where it was deduced and not executed'}.`
        : `The stored verdict is ${named(stored)}, at ${experiment.site.pc}.`,
    ]),
  ];
  return `${lines.join('\n')}\n`;
}
