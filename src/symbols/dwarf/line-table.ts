/** One unit's table of source lines, from `.debug_line`. */
import { posix } from 'node:path';
import { Cursor } from './cursor.js';
import { readForm, type UnitFormat } from './forms.js';

export interface LineRow {
  address: bigint;
  file: string | undefined;
  line: number;
}

/** The rows of one stretch of code, by rising address. */
export interface LineSequence {
  address: bigint;
  end: bigint;
  rows: LineRow[];
}

export interface LineTable {
  /** By the numbers that the unit uses for them. */
  files: (string | undefined)[];
  sequences: LineSequence[];
}

const CONTENT = { path: 1, folder: 2 };
const EXTENDED = { endSequence: 1, setAddress: 2 };
const OPCODE = {
  extended: 0,
  copy: 1,
  advancePc: 2,
  advanceLine: 3,
  setFile: 4,
  constAddPc: 8,
  fixedAdvancePc: 9,
};

export const within = (folder: string | undefined, path: string): string =>
  posix.isAbsolute(path) ? posix.normalize(path) : posix.join(folder ?? '', path);

/** DWARF 5 describes the fields of its lists of folders and files. */
function readList(cursor: Cursor, unit: UnitFormat): { path: string; folder: number }[] {
  const fields = Array.from({ length: cursor.unsigned(1) }, () => [cursor.leb(), cursor.leb()] as const);
  const list = [];
  for (let left = cursor.leb(); left > 0; left--) {
    if (list.length > cursor.bytes.length) throw new RangeError('too many files');
    const values = new Map(fields.map(([content, form]) => [content, readForm(form, cursor, unit)]));
    list.push({ path: String(values.get(CONTENT.path)), folder: Number(values.get(CONTENT.folder) ?? 0) });
  }
  return list;
}

function readFiles(cursor: Cursor, unit: UnitFormat, home: string): LineTable['files'] {
  if (unit.version >= 5) {
    const folders = readList(cursor, unit).map(({ path }, index) =>
      index === 0 && home ? home : within(home, path),
    );
    return readList(cursor, unit).map(({ path, folder }) => within(folders[folder], path));
  }
  const folders = [home];
  for (let path = cursor.text(); path; path = cursor.text()) folders.push(within(home, path));
  const files: LineTable['files'] = [undefined];
  for (let path = cursor.text(); path; path = cursor.text()) {
    const [folder] = [cursor.leb(), cursor.leb(), cursor.leb()];
    files.push(within(folders[folder], path));
  }
  return files;
}

/** `home` is the folder in which the unit was compiled. */
export function readLineTable(owner: UnitFormat, offset: number, home: string): LineTable {
  const cursor = new Cursor(owner.section('.debug_line'), offset);
  const end = cursor.unitEnd();
  const unit = { ...owner, version: cursor.unsigned(2) };
  if (unit.version >= 5) cursor.skip(2);
  const program = cursor.offset() + cursor.at;
  const step = cursor.unsigned(1);
  cursor.skip(unit.version >= 4 ? 2 : 1);
  const [lineBase, lineRange, firstSpecial] = [
    (cursor.unsigned(1) << 24) >> 24,
    cursor.unsigned(1),
    cursor.unsigned(1),
  ];
  const operandCounts = Array.from({ length: firstSpecial - 1 }, () => cursor.unsigned(1));
  const files = readFiles(cursor, unit, home);

  const sequences: LineSequence[] = [];
  let [address, file, line, rows] = [0n, 1, 1, [] as LineRow[]];
  const advance = (steps: number): void => {
    address += BigInt(Math.floor(steps) * step);
  };
  const emit = (): void => void rows.push({ address, file: files[file], line });
  for (cursor.at = program; cursor.at < end; ) {
    const opcode = cursor.unsigned(1);
    if (opcode >= firstSpecial) {
      advance((opcode - firstSpecial) / lineRange);
      line += lineBase + ((opcode - firstSpecial) % lineRange);
      emit();
    } else if (opcode === OPCODE.extended) {
      const length = cursor.leb();
      const next = cursor.at + length;
      const extended = cursor.unsigned(1);
      if (extended === EXTENDED.setAddress) address = cursor.address(length - 1);
      if (extended === EXTENDED.endSequence) {
        if (rows[0]) sequences.push({ address: rows[0].address, end: address, rows });
        [address, file, line, rows] = [0n, 1, 1, []];
      }
      cursor.at = next;
    } else if (opcode === OPCODE.copy) emit();
    else if (opcode === OPCODE.advancePc) advance(cursor.leb());
    else if (opcode === OPCODE.advanceLine) line += cursor.leb(true);
    else if (opcode === OPCODE.setFile) file = cursor.leb();
    else if (opcode === OPCODE.constAddPc) advance((255 - firstSpecial) / lineRange);
    else if (opcode === OPCODE.fixedAdvancePc) address += BigInt(cursor.unsigned(2));
    else for (let left = operandCounts[opcode - 1] ?? 0; left > 0; left--) cursor.leb();
  }
  return { files, sequences };
}
