/** The part of a guest's output that tells why it failed. A register dump often pushes that line out of the end. */
import { stripVTControlCharacters } from 'node:util';
import type { ExternalMachine } from '../machine/machine.js';
import type { Rule } from '../target/schema.js';

/** How far back the telling line is looked for. */
const SEARCHED_BYTES = 16_384;
const LINE_CHARACTERS = 200;
const ALARMING = /assert|panic|\bfault\b|\bbug\b|\babort|\bfatal|\berror\b|\bfail|out of memory/i;

/** The end of what the guest has printed, with no colour codes. */
export function recentOutput(machine: ExternalMachine): string {
  const from = Math.max(0, machine.plugin.serial.size - SEARCHED_BYTES);
  return stripVTControlCharacters(machine.serial(from).toString());
}

/** The first line with the text of a verdict that means trouble, or else the last one with an alarming word. */
function tellingLine(lines: string[], verdicts: readonly Rule[]): number {
  const texts = verdicts.flatMap(({ serial, outcome }) =>
    serial?.trim() && outcome !== 'ok' ? [serial.trim()] : [],
  );
  const named = lines.findIndex((line) => texts.some((text) => line.includes(text)));
  return named >= 0 ? named : lines.findLastIndex((line) => ALARMING.test(line));
}

/** The last `length` characters, after the line that tells most if that came earlier. */
export function excerptOf(output: string, verdicts: readonly Rule[], length: number): string {
  const text = output.trim();
  const lines = text.split('\n');
  const index = tellingLine(lines, verdicts);
  const tail = text.slice(-length);
  if (index < 0 || lines.slice(index).join('\n').length <= length) return tail.trim();
  // The tail's first line has lost its beginning.
  const rest = tail.slice(tail.indexOf('\n') + 1).trim();
  return `${lines[index]?.trim().slice(0, LINE_CHARACTERS)}\n...\n${rest}`;
}
