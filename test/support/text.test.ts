import { expect, test } from 'vitest';
import { decodeText, readText } from '../../src/support/text.js';

const clean = 'name: café\nseed: 1\n';
const utf16 = (text: string) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(clean)],
  ['UTF-8 with a BOM', Buffer.from(`\uFEFF${clean}`)],
  ['CRLF', Buffer.from(clean.replaceAll('\n', '\r\n'))],
  ['CR', Buffer.from(clean.replaceAll('\n', '\r'))],
  ['UTF-16LE', utf16(`\uFEFF${clean}`)],
  ['UTF-16BE', utf16(`\uFEFF${clean}`).swap16()],
  ['UTF-16LE with no BOM', utf16(clean)],
  ['UTF-16BE with no BOM', utf16(clean).swap16()],
  ['Latin-1', Buffer.from(clean, 'latin1')],
])('%s reads like clean text', (_name, bytes) => expect(decodeText(bytes)).toBe(clean));

test('a missing file, a folder and an oversized file are each named', () => {
  expect(() => readText('no-such.yaml', 10)).toThrow('cannot read no-such.yaml: no such file or directory');
  expect(() => readText('src', 10)).toThrow('cannot read src: it is a folder');
  expect(() => readText('package.json', 10)).toThrow('package.json is too large: the limit is 10 bytes');
});

test('a stray byte leaves the UTF-8 around it alone', () => {
  expect(decodeText(Buffer.concat([Buffer.from(`\uFEFF${clean}# `), Buffer.of(0xa9)]))).toBe(`${clean}# ©`);
});
