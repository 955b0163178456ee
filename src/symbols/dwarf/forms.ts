/** The encodings of attribute values, in DWARF 2 to 5. */
import { Cursor } from './cursor.js';

/** A bigint is an address. An index is looked up later, since its table may be named by a later attribute. */
export type FormValue = number | bigint | string | { index: number } | undefined;

/** Gives the content of a section such as `.debug_info`, which is empty if the file has none. */
export type Sections = (name: string) => Buffer;

export interface UnitFormat {
  version: number;
  addressBytes: number;
  /** Where the unit starts in `.debug_info`. References are made absolute with it. */
  start: number;
  section: Sections;
}

export const IMPLICIT_CONST = 0x21;

type FormReader = (cursor: Cursor, unit: UnitFormat) => FormValue;

const fixed =
  (width: number): FormReader =>
  (cursor) =>
    cursor.unsigned(width);
const reference =
  (width: number): FormReader =>
  (cursor, unit) =>
    unit.start + cursor.unsigned(width);
const index =
  (width: number): FormReader =>
  (cursor) => ({ index: cursor.unsigned(width) });
const block =
  (width: number): FormReader =>
  (cursor) =>
    cursor.skip(cursor.unsigned(width));
const ignored =
  (width: number): FormReader =>
  (cursor) =>
    cursor.skip(width);
const stringIn =
  (name: string): FormReader =>
  (cursor, unit) =>
    new Cursor(unit.section(name), cursor.offset()).text();
const lebIndex: FormReader = (cursor) => ({ index: cursor.leb() });
const lebBlock: FormReader = (cursor) => cursor.skip(cursor.leb());
const inAnotherFile: FormReader = (cursor) => cursor.skip(cursor.offsetBytes);

const FORMS: Record<number, FormReader> = {
  1: (cursor, unit) => cursor.address(unit.addressBytes), // addr
  3: block(2),
  4: block(4),
  5: fixed(2),
  6: fixed(4),
  7: fixed(8),
  8: (cursor) => cursor.text(),
  9: lebBlock,
  10: block(1),
  11: fixed(1),
  12: fixed(1), // flag
  13: (cursor) => cursor.leb(true),
  14: stringIn('.debug_str'),
  15: (cursor) => cursor.leb(),
  16: (cursor, unit) => (unit.version < 3 ? cursor.unsigned(unit.addressBytes) : cursor.offset()), // ref_addr
  17: reference(1),
  18: reference(2),
  19: reference(4),
  20: reference(8),
  21: (cursor, unit) => unit.start + cursor.leb(),
  22: (cursor, unit) => readForm(cursor.leb(), cursor, unit), // indirect
  23: (cursor) => cursor.offset(),
  24: lebBlock, // exprloc
  25: () => 1, // flag_present
  26: lebIndex, // strx
  27: lebIndex, // addrx
  28: ignored(4), // ref_sup4
  29: inAnotherFile,
  30: ignored(16), // data16
  31: stringIn('.debug_line_str'),
  32: ignored(8), // ref_sig8
  34: lebIndex, // loclistx
  35: lebIndex, // rnglistx
  36: ignored(8), // ref_sup8
  37: index(1), // strx1 to strx4
  38: index(2),
  39: index(3),
  40: index(4),
  41: index(1), // addrx1 to addrx4
  42: index(2),
  43: index(3),
  44: index(4),
  7937: lebIndex, // GNU_addr_index
  7938: lebIndex, // GNU_str_index
  7968: inAnotherFile, // GNU_ref_alt
  7969: inAnotherFile, // GNU_strp_alt
};

export function readForm(form: number, cursor: Cursor, unit: UnitFormat): FormValue {
  const reader = FORMS[form];
  if (!reader) throw new RangeError(`unknown DWARF form ${form}`);
  return reader(cursor, unit);
}
