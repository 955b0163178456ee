import type { Interval } from '../analysis/intervals.js';
import type { CodeProfile } from '../analysis/profile.js';
import type { Run } from '../store/types.js';

export const NONE = '-';

const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });

/** Counts in full up to where only the magnitude matters. */
export function count(value: number | null): string {
  if (value === null) return NONE;
  return Math.abs(value) < 1e10
    ? WHOLE.format(Math.round(value) || 0)
    : value.toExponential(2).replace('e+', 'e');
}

export function decimal(value: number | null): string {
  if (value === null) return NONE;
  return Math.abs(value) >= 1000 ? count(value) : value.toFixed(1);
}

/** Never rounds to "all" or "none": one failure in a million must not print as 100.00. */
function hundredths(rate: number): string {
  for (let digits = 2; ; digits++) {
    const text = (rate * 100).toFixed(digits);
    const hidden = [0, 1].some((edge) => Number(text) === edge * 100 && rate !== edge);
    if (!hidden || digits === 10) return text;
  }
}

export function percent(rate: number | null): string {
  return rate === null ? NONE : `${hundredths(rate)}%`;
}

export function signed(value: number, show: (value: number) => string): string {
  return `${value > 0 ? '+' : ''}${show(value)}`;
}

export function bracket(interval: Interval | null, show: (value: number) => string): string {
  return interval && interval.low !== interval.high ? ` [${show(interval.low)}, ${show(interval.high)}]` : '';
}

/** `95.00% [92.72, 96.59]` */
export function rate(value: number | null, interval: Interval | null): string {
  return percent(value) + bracket(interval, hundredths);
}

/** `-1.20% [-2.00, +0.40]`, or in percentage points. */
export function change(value: number, interval: Interval | null, unit = '%'): string {
  return signed(value, hundredths) + unit + bracket(interval, (bound) => signed(bound, hundredths));
}

export function plusMinus(mean: number, deviation: number | null): string {
  return deviation === null ? decimal(mean) : `${decimal(mean)} ± ${decimal(deviation)}`;
}

export function plural(amount: number, noun: string): string {
  return `${count(amount)} ${noun}${amount === 1 ? '' : 's'}`;
}

/** `lock.c:40`, or the address where there is no line. */
export function location({ file, line, pc }: Pick<CodeProfile, 'file' | 'line' | 'pc'>): string {
  return line === null ? (pc ?? NONE) : `${file?.replace(/^\.\//, '') ?? '?'}:${line}`;
}

export function cellName({ target, variant, model }: Record<'target' | 'variant' | 'model', string>): string {
  return `${target}, ${variant}, ${model}`;
}

export function runName(run: Run): string {
  return `run ${run.id} (${run.name})`;
}

/** One line with no control characters, so that a guest's output cannot drive a terminal or break a table. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\ufffe\uffff]/gu, (character) =>
    character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function json(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}

/** The text as one word of a shell command. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
