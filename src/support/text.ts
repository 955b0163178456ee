import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { describeSystemError, UserError } from './errors.js';

/** Text as people save it (UTF-8 or UTF-16, with or without a BOM, or Latin-1), with every line ending as `\n`. */
export function decodeText(bytes: Uint8Array): string {
  return decode(bytes)
    .replace(/^\uFEFF+/, '')
    .replace(/\r*\n|\r/g, '\n');
}

function decode(bytes: Uint8Array): string {
  const wide = utf16Encoding(bytes);
  if (wide) return new TextDecoder(wide).decode(bytes);
  const buffer = Buffer.from(bytes);
  if (isUtf8(buffer)) return buffer.toString();
  // A run at a time, so that one stray byte does not garble the UTF-8 around it.
  return buffer.toString('latin1').replace(/[\x80-\xff]+/g, (run) => {
    const original = Buffer.from(run, 'latin1');
    return isUtf8(original) ? original.toString() : run;
  });
}

/** Without a BOM, UTF-16 shows in the zero half of its ASCII characters, which all our formats are mostly made of. */
function utf16Encoding(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const pairs = Math.min(bytes.length >> 1, 512);
  let little = 0;
  let big = 0;
  for (let pair = 0; pair < pairs; pair++) {
    if (bytes[2 * pair] !== 0 && bytes[2 * pair + 1] === 0) little++;
    if (bytes[2 * pair] === 0 && bytes[2 * pair + 1] !== 0) big++;
  }
  if (2 * little > pairs) return 'utf-16le';
  return 2 * big > pairs ? 'utf-16be' : undefined;
}

/** Reads a user's text file. One that is missing, unreadable or over `maxBytes` is a UserError. */
export function readText(path: string, maxBytes: number): string {
  // Reading up to the limit, not asking for the size, also bounds pipes and devices.
  const buffer = Buffer.allocUnsafe(maxBytes + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    for (let count = 1; count > 0 && length < buffer.length; length += count) {
      count = readSync(descriptor, buffer, length, buffer.length - length, null);
    }
  } catch (error) {
    throw new UserError(`cannot read ${path}: ${describeSystemError(error)}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length > maxBytes) {
    throw new UserError(`${path} is too large: the limit is ${maxBytes.toLocaleString('en-US')} bytes`);
  }
  return decodeText(buffer.subarray(0, length));
}
