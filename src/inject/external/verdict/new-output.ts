/** Tells a run that prints something new and then spins from a plain hang. */
import { comparedLines } from '../target/output-lines.js';
import type { Rule } from '../target/schema.js';

const FLOOD_BYTES = 1024;
const STEPS_PER_BYTE = 32;

/** A run that prints this much more than the golden run is taken to be printing without end. A small budget allows less. */
export function floodBytes(usedBudget: number | undefined): number {
  return usedBudget === undefined ? FLOOD_BYTES : Math.min(FLOOD_BYTES, usedBudget / STEPS_PER_BYTE);
}

/** Whether `output` has a line that `golden` lacks. A last line with no line break may be the start of one. */
export function hasNewLine(output: Buffer, golden: Buffer, ignore: Rule['ignore']): boolean {
  if (output.equals(golden.subarray(0, output.length))) return false;
  const linesOf = (bytes: Buffer): string[] => comparedLines(bytes, ignore).map((line) => line.bytes);
  const known = linesOf(golden);
  const whole = new Set(known.map((line) => line.trimEnd()));
  return linesOf(output).some((line) => {
    const text = line.trimEnd();
    if (text === '' || whole.has(text)) return false;
    return line.endsWith('\n') || !known.some((each) => each.startsWith(text));
  });
}
