/** A `kernel` in Intel HEX. QEMU's `-kernel` would run its text as code, so it goes to the generic loader. */
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { ARCHITECTURES, type ArchitectureName } from '../../../qemu/architectures.js';
import { UserError } from '../../../support/errors.js';
import { decodeText } from '../../../support/text.js';

const RECORD = { data: 0, end: 1, startSegment: 3, startLinear: 5 };
const OTHER_FORMATS: [RegExp, string][] = [
  [
    /^\s*S[0-3][\dA-F]{8}/i,
    'a Motorola S-record file. Give the ELF file, or convert it with objcopy -I srec -O ihex',
  ],
  [/^UF2\n/, 'a UF2 file. Give the ELF file that it was made from'],
];

function beginningOf(path: string): string {
  const [descriptor, bytes] = [openSync(path, 'r'), Buffer.alloc(64)];
  readSync(descriptor, bytes);
  closeSync(descriptor);
  // What is left of UTF-8 or UTF-16 text when its byte order mark and its zeros are gone.
  return bytes
    .toString('latin1')
    .replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/, '')
    .replaceAll('\0', '');
}

/** Each record's bytes: a count, an address, a type, the data and a checksum. */
function readRecords(path: string, shownAs: string): Buffer[] {
  const records: Buffer[] = [];
  for (const [index, line] of decodeText(readFileSync(path))
    .split(/\r\n?|\n/)
    .entries()) {
    const text = line.trim();
    if (text === '') continue;
    const record = Buffer.from(text.slice(1), 'hex');
    const isWhole =
      text[0] === ':' && text.length === 1 + 2 * record.length && record.length === 5 + (record[0] ?? 0);
    if (!isWhole || record.reduce((sum, byte) => sum + byte, 0) % 256 !== 0)
      throw new UserError(
        `${shownAs}:${index + 1}: ${isWhole ? 'the checksum of this Intel HEX record is wrong' : 'this is not an Intel HEX record'}`,
      );
    records.push(record);
    if (record[3] === RECORD.end) return records;
  }
  throw new UserError(`${shownAs} is cut short: it has no Intel HEX end record`);
}

/** The file as QEMU's strict reader wants it. */
export function cleanHex(path: string): Buffer {
  return Buffer.from(
    readRecords(path, path)
      .map((record) => `:${record.toString('hex').toUpperCase()}\n`)
      .join(''),
  );
}

/** The arguments that load the file with the role `kernel`. Undefined if it is not Intel HEX. */
export function hexLoaderArgs(path: string, shownAs: string, arch: ArchitectureName): string[] | undefined {
  const beginning = beginningOf(path);
  const other = OTHER_FORMATS.find(([pattern]) => pattern.test(beginning));
  if (other) throw new UserError(`${shownAs} is ${other[1]}`);
  if (!/^\s*:[\dA-F]{10}/i.test(beginning)) return undefined;
  const records = readRecords(path, shownAs);
  // A Cortex-M starts from its vector table, whose second word is an odd address. Others start where the file says.
  const first = records.find((record) => record[3] === RECORD.data);
  const hasVectors =
    ARCHITECTURES[arch].hasVectorTables &&
    first !== undefined &&
    first.length > 12 &&
    first.readUInt8(4) % 4 === 0 &&
    first.readUInt8(8) % 2 === 1 &&
    first.readUInt8(7) < 0xe0;
  const hasStart = records.some(
    (record) => record[3] === RECORD.startSegment || record[3] === RECORD.startLinear,
  );
  return ['-device', `loader,file={{kernel}}${hasStart && !hasVectors ? ',cpu-num=0' : ''}`];
}
