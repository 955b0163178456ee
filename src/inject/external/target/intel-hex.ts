/** A `kernel` in Intel HEX. QEMU's `-kernel` would run its text as code, so it goes to the generic loader. */
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { UserError } from '../../../support/errors.js';
import { hex } from '../../../support/hex.js';
import { decodeText } from '../../../support/text.js';

const RECORD = { data: 0, end: 1, segment: 2, startSegment: 3, linear: 4, startLinear: 5 };
/** How many bytes of data a record has, by its type. A data record may have any number. */
const RECORD_BYTES = [undefined, 0, 2, 4, 2, 4];
const SEGMENT_BYTES = 0x1_0000;
const ADDRESS_SPACE_BYTES: number = 2 ** 32;
const OTHER_FORMATS: [RegExp, string][] = [
  [
    /^\s*S[0-3][\dA-F]{8}/i,
    'a Motorola S-record file. Give the ELF file, or convert it with objcopy -I srec -O ihex',
  ],
  [/^UF2\n/, 'a UF2 file. Give the ELF file that it was made from'],
];

interface HexRun {
  address: number;
  bytes: Buffer;
}

export interface HexImage {
  /** By rising address. They do not overlap. */
  runs: HexRun[];
  start: number | undefined;
}

interface HexRecord {
  /** `FILE:LINE`. */
  place: string;
  type: number;
  offset: number;
  data: Buffer;
}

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

const sumOf = (bytes: Buffer): number => bytes.reduce((sum, byte) => sum + byte, 0);

/** A record's bytes are a count, an offset, a type, the data and a checksum. */
function parseRecord(text: string, place: string): HexRecord {
  const bytes = Buffer.from(text.slice(1), 'hex');
  if (text[0] !== ':' || text.length !== 1 + 2 * bytes.length || bytes.length !== 5 + (bytes[0] ?? 0))
    throw new UserError(`${place}: this is not an Intel HEX record`);
  if (sumOf(bytes) % 256 !== 0)
    throw new UserError(`${place}: the checksum of this Intel HEX record is wrong`);
  const record = {
    place,
    type: bytes.readUInt8(3),
    offset: bytes.readUInt16BE(1),
    data: bytes.subarray(4, -1),
  };
  const type = text.slice(7, 9).toUpperCase();
  if (record.type >= RECORD_BYTES.length)
    throw new UserError(
      `${place}: Intel HEX has no record type ${type}. Convert the file to plain Intel HEX, or give the ELF file`,
    );
  const length = RECORD_BYTES[record.type] ?? record.data.length;
  if (record.data.length !== length)
    throw new UserError(
      `${place}: an Intel HEX record of type ${type} has ${length} bytes of data, and this one has ${record.data.length}`,
    );
  return record;
}

function* recordsOf(path: string, shownAs: string): Generator<HexRecord> {
  const lines = decodeText(readFileSync(path)).split(/\r\n?|\n/);
  for (const [index, line] of lines.entries()) {
    if (line.trim() === '') continue;
    const record = parseRecord(line.trim(), `${shownAs}:${index + 1}`);
    if (record.type === RECORD.end) return;
    yield record;
  }
  throw new UserError(`${shownAs} is cut short: it has no Intel HEX end record`);
}

/** Records may come in any order, and may repeat one another. */
function withoutRepeats(pieces: (HexRun & { place: string })[]): HexRun[] {
  const runs: HexRun[] = [];
  /** The piece that reaches furthest so far. */
  let last: (typeof pieces)[number] | undefined;
  for (const piece of pieces.sort((a, b) => a.address - b.address)) {
    const repeated = last?.bytes.subarray(piece.address - last.address).subarray(0, piece.bytes.length);
    if (repeated && !repeated.equals(piece.bytes.subarray(0, repeated.length)))
      throw new UserError(
        `${piece.place}: this record and ${last?.place} give different bytes from ${hex(piece.address)} on`,
      );
    const skipped = repeated?.length ?? 0;
    if (skipped === piece.bytes.length) continue;
    runs.push({ address: piece.address + skipped, bytes: piece.bytes.subarray(skipped) });
    last = piece;
  }
  return runs;
}

export function readHex(path: string, shownAs: string = path): HexImage {
  const pieces: (HexRun & { place: string })[] = [];
  let start: number | undefined;
  let base = 0;
  let isSegmented = false;
  for (const { place, type, offset, data } of recordsOf(path, shownAs)) {
    if (type === RECORD.data) {
      // Data wraps round at the end of its segment, or with linear addresses at the end of memory.
      const room = isSegmented ? SEGMENT_BYTES - offset : ADDRESS_SPACE_BYTES - base - offset;
      pieces.push({ place, address: base + offset, bytes: data.subarray(0, room) });
      if (data.length > room)
        pieces.push({ place, address: isSegmented ? base : 0, bytes: data.subarray(room) });
    } else if (type === RECORD.startSegment) start = 16 * data.readUInt16BE(0) + data.readUInt16BE(2);
    else if (type === RECORD.startLinear) start = data.readUInt32BE();
    else {
      isSegmented = type === RECORD.segment;
      base = data.readUInt16BE() * (isSegmented ? 16 : SEGMENT_BYTES);
    }
  }
  if (pieces.length === 0) throw new UserError(`${shownAs} has no Intel HEX data record`);
  return { runs: withoutRepeats(pieces), start };
}

function formatRecord(type: number, offset: number, data: Uint8Array = new Uint8Array()): string {
  const bytes = Buffer.of(data.length, offset >> 8, offset, type, ...data, 0);
  bytes[bytes.length - 1] = -sumOf(bytes);
  return `:${bytes.toString('hex').toUpperCase()}\n`;
}

/** The file with linear addresses alone, which is all that QEMU's reader gets right. */
export function cleanHex(path: string): Buffer {
  const { runs, start } = readHex(path);
  const records: string[] = [];
  let upperHalf = 0;
  for (const { address, bytes } of runs) {
    for (let done = 0; done < bytes.length; ) {
      const [upper, lower] = [(address + done) >>> 16, (address + done) & 0xffff];
      if (upper !== upperHalf) records.push(formatRecord(RECORD.linear, 0, Buffer.of(upper >> 8, upper)));
      upperHalf = upper;
      const data = bytes.subarray(done, done + SEGMENT_BYTES - lower);
      records.push(formatRecord(RECORD.data, lower, data));
      done += data.length;
    }
  }
  if (start !== undefined)
    records.push(
      formatRecord(RECORD.startLinear, 0, Buffer.of(start >>> 24, start >>> 16, start >>> 8, start)),
    );
  return Buffer.from([...records, formatRecord(RECORD.end, 0)].join(''));
}

/** A stack pointer, and then the address of Thumb code. */
function beginsWithVectors({ runs }: HexImage): boolean {
  const first = Buffer.concat(runs.slice(0, 8).map(({ bytes }) => bytes));
  if (first.length < 8) return false;
  const [stack, reset] = [first.readUInt32LE(0), first.readUInt32LE(4)];
  return stack % 4 === 0 && stack < 0xe000_0000 && reset % 2 === 1;
}

/** The arguments that load the file with the role `kernel`. Undefined if it is not Intel HEX. */
export function hexLoaderArgs(path: string, shownAs: string, isCortexM: () => boolean): string[] | undefined {
  const beginning = beginningOf(path);
  const other = OTHER_FORMATS.find(([pattern]) => pattern.test(beginning));
  if (other) throw new UserError(`${shownAs} is ${other[1]}`);
  if (!/^\s*:[\dA-F]{10}/i.test(beginning)) return undefined;
  const image = readHex(path, shownAs);
  const usesStart = image.start !== undefined && !(beginsWithVectors(image) && isCortexM());
  return ['-device', `loader,file={{kernel}}${usesStart ? ',cpu-num=0' : ''}`];
}
