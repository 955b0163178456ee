/** What the golden run does after its `ok`. An `ok` that comes too early hides what faults do to the rest. */
import { stripVTControlCharacters } from 'node:util';
import type { GoldenEnding } from '../../types.js';
import { ruleBits } from '../machine/events.js';
import type { Launcher } from '../machine/launcher.js';
import type { ExternalMachine } from '../machine/machine.js';
import { describeAct } from '../messages/event-texts.js';
import type { Program } from '../target/program.js';
import { JudgedRun } from '../verdict/classify.js';
import type { GuestEvent } from '../verdict/event.js';

/** The guest runs on for as many instructions as its golden run had, within these bounds. */
const MIN_STEPS = 100_000;
const MAX_STEPS = 10e6;
const KEPT_BYTES = 2048;
const SHOWN_CHARACTERS = 60;

export interface Aftermath {
  /** The start of what it printed. */
  printed: string;
  /** The verdict, exit or stop that it came to next. */
  next: GuestEvent | undefined;
}

/** The machine is at the golden run's `ending`, and is of no further use afterwards. */
export async function followAftermath(
  machine: ExternalMachine,
  { program, spaces }: Launcher,
  { act, step }: GuestEvent,
): Promise<Aftermath> {
  if (act.kind !== 'rule' || act.rule.event || machine.exit) return { printed: '', next: undefined };
  const from = machine.plugin.serial.size;
  const run = new JudgedRun(machine, program, spaces);
  const armed = ruleBits(
    program.settings.verdicts,
    ({ outcome, event }) => outcome === 'propagated' && !event,
  );
  machine.plugin.set({ armed, mode: 0 });
  await run.runTo(step + Math.min(Math.max(step, MIN_STEPS), MAX_STEPS));
  return { printed: machine.serial(from).subarray(0, KEPT_BYTES).toString(), next: run.ending };
}

const linesWithText = (text: string): string[] =>
  stripVTControlCharacters(text)
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);

export function endingOf(output: Buffer, { printed }: Aftermath): GoldenEnding {
  return {
    lastLine: linesWithText(output.subarray(-KEPT_BYTES).toString()).at(-1) ?? '',
    printedAfter: linesWithText(printed).length > 0 ? printed : '',
  };
}

export function aftermathWarnings({ settings }: Program, { printed, next }: Aftermath): string[] {
  const { verdicts, arch } = settings;
  const warnings: string[] = [];
  const [line] = linesWithText(printed);
  if (line && verdicts.some(({ output }) => output)) {
    warnings.push(
      `the golden run goes on printing after its ok verdict (${JSON.stringify(line.slice(0, SHOWN_CHARACTERS))}), and that output is not compared. If it holds a result, move the ok verdict after it`,
    );
  }
  if (next?.act.kind === 'rule' && next.outcome === 'propagated') {
    warnings.push(
      `with no fault, the guest ${describeAct(next.act, arch)} after its ok verdict, which verdicts[${next.act.index}] calls a wrong result. The ok verdict may come too early`,
    );
  }
  const judgesExit = verdicts.some(({ exit, outcome }) => exit !== undefined && outcome !== 'ok');
  const judgesResult = verdicts.some(({ outcome, event }) => outcome === 'propagated' && !event);
  const endsByEvent = verdicts.some(({ event, outcome }) => event && outcome === 'ok');
  if (next?.act.kind === 'exit' && (judgesExit || !judgesResult) && !endsByEvent) {
    const { status } = next.act;
    warnings.push(
      `the golden run exits with status ${status} after its ok verdict, so the status of a run that gets that far is not judged. Make exit: ${status} the ok verdict`,
    );
  }
  return warnings;
}
