/** Numbers, sizes and switches as people type them. Each reader gives undefined for text that it cannot be sure of. */

const MULTIPLIERS: Record<string, number> = { k: 3, K: 3, M: 6, G: 9 };
const BYTE_UNITS = 'kmgt';
const SECOND_UNITS: Record<string, number> = { ms: 0.001, s: 1, sec: 1, min: 60, h: 3600 };

/** `10.000` and `10,000` are ten in some countries, and ten thousand in others. */
const ONE_SEPARATOR = /^[-+]?[1-9]\d{0,2}[.,]\d{3}$/;

/** Why a number that is spelt so could mean two things, with both ways to write it. Undefined if it is clear. */
export function ambiguityOf(text: string): string | undefined {
  const digits = text.trim();
  const readings = (one: number, other: number): string =>
    `${digits} could mean ${one} or ${other}; write the one that you mean`;
  if (ONE_SEPARATOR.test(digits)) {
    return readings(Number(digits.replace(',', '.')), Number(digits.replace(/[.,]/, '')));
  }
  // C and YAML 1.1 read a leading zero as octal.
  if (/^[-+]?0+[1-7][0-7]+$/.test(digits)) return readings(Number(digits), Number.parseInt(digits, 8));
  return undefined;
}

/** Reads `1_000`, `1 000`, `1,000,000`, `10k`, `2.5M`, `1e6`, `0x10` and `0,5`. */
export function readNumber(text: string): number | undefined {
  const typed = text.trim();
  if (/^0x[\da-f]+(_[\da-f]+)*$|^0b[01]+(_[01]+)*$/i.test(typed)) return Number(typed.replaceAll('_', ''));
  const [, written = '', suffix] = /^(.*?)\s?([kKMG])?$/.exec(typed) ?? [];
  if (ambiguityOf(written)) return undefined;
  const grouped = /^[-+]?[1-9]\d{0,2}([\s'’.,])\d{3}(\1\d{3})*$/.test(written);
  const plain = grouped
    ? written.replace(/[\s'’.,]/g, '')
    : written.replace(/(?<=\d)_(?=\d)/g, '').replace(',', '.');
  if (!/^[-+]?(\d+(\.\d+)?|\.\d+)(e[-+]?\d+)?$/i.test(plain)) return undefined;
  // As an exponent, the multiplier rounds nothing: 1.1k is exactly 1100.
  const value = Number(suffix ? `${plain}e${MULTIPLIERS[suffix]}` : plain);
  return Number.isFinite(value) ? value : undefined;
}

/** Reads `4K`, `128 MB` and `1.5GiB` as bytes, in powers of 1024 as QEMU does. A bare number counts in `unit`s. */
export function readBytes(text: string, unit = 1): number | undefined {
  const bare = /[kmg]\s*$/i.test(text) ? undefined : readNumber(text);
  if (bare !== undefined) return bare * unit;
  const [, digits = '', prefix] = /^(.*?\d)\s*(?:([kmgt])(?:i?b|i)?|b|bytes?)$/i.exec(text.trim()) ?? [];
  const count = readNumber(digits);
  return count === undefined
    ? undefined
    : count * 1024 ** (prefix ? BYTE_UNITS.indexOf(prefix.toLowerCase()) + 1 : 0);
}

/** Reads `500ms`, `10 s`, `2min` and `1h`. A bare number is seconds. */
export function readSeconds(text: string): number | undefined {
  const [, digits = '', unit = 's'] = /^(.*?\d)\s*(ms|s|sec|min|h)?$/.exec(text.trim()) ?? [];
  const count = readNumber(digits);
  return count === undefined ? undefined : count * (SECOND_UNITS[unit] as number);
}

/** Reads `yes`, `no`, `on`, `off`, `true`, `false`, `1` and `0`, in either case. */
export function readSwitch(text: string): boolean | undefined {
  const word = text.trim().toLowerCase();
  if (['true', 'yes', 'y', 'on', '1'].includes(word)) return true;
  return ['false', 'no', 'n', 'off', '0'].includes(word) ? false : undefined;
}
