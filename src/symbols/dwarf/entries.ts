/** The units of `.debug_info`, each as a series of entries with attributes. */
import { Cursor } from './cursor.js';
import { type FormValue, IMPLICIT_CONST, readForm, type Sections, type UnitFormat } from './forms.js';

export const AT = {
  name: 0x03,
  lines: 0x10,
  lowPc: 0x11,
  highPc: 0x12,
  folder: 0x1b,
  origin: 0x31,
  file: 0x3a,
  line: 0x3b,
  specification: 0x47,
  ranges: 0x55,
  linkageName: 0x6e,
  stringsBase: 0x72,
  addressesBase: 0x73,
  rangesBase: 0x74,
  splitName: 0x76,
  oldLinkageName: 0x2007,
  oldSplitName: 0x2130,
  oldSplitId: 0x2131,
  oldRangesBase: 0x2132,
  oldAddressesBase: 0x2133,
};
const UNIT_TYPE = { compile: 1, partial: 3, skeleton: 4, split: 5 };

export type Attributes = Map<number, FormValue>;

interface Abbreviation {
  tag: number;
  hasChildren: boolean;
  fields: { attribute: number; form: number; constant: number | undefined }[];
}

function readAbbreviations(cursor: Cursor): Map<number, Abbreviation> {
  const table = new Map<number, Abbreviation>();
  for (let code = cursor.leb(); code !== 0; code = cursor.leb()) {
    const entry: Abbreviation = { tag: cursor.leb(), hasChildren: cursor.unsigned(1) !== 0, fields: [] };
    for (;;) {
      const [attribute, form] = [cursor.leb(), cursor.leb()];
      if (attribute === 0) break;
      entry.fields.push({
        attribute,
        form,
        constant: form === IMPLICIT_CONST ? cursor.leb(true) : undefined,
      });
    }
    table.set(code, entry);
  }
  return table;
}

export interface UnitEntry extends Pick<Abbreviation, 'tag' | 'hasChildren'> {
  /** What other entries refer to it by. */
  offset: number;
  attributes: Attributes;
}

export interface OpenUnit extends UnitFormat {
  offsetBytes: number;
  /** The attributes of the first entry, which describes the unit. */
  root: Attributes;
  /** A split unit shares this number with its skeleton, which stands for it in the linked file. */
  splitId: number | undefined;
  /** Those after the first. Undefined ends a list of children. */
  entries(): Iterable<UnitEntry | undefined>;
}

/** Where each unit begins in `.debug_info`. */
export function unitStarts(section: Sections): number[] {
  const cursor = new Cursor(section('.debug_info'));
  const starts: number[] = [];
  while (cursor.at < cursor.bytes.length) {
    starts.push(cursor.at);
    // A unit that is cut short fails when it is opened.
    cursor.at = cursor.at + 12 <= cursor.bytes.length ? cursor.unitEnd() : Infinity;
  }
  return starts;
}

/** Undefined for a unit that holds only types. `base` is added to offsets, to tell apart those of several files. */
export function openUnit(section: Sections, start: number, base = 0): OpenUnit | undefined {
  const cursor = new Cursor(section('.debug_info'), start);
  const end = cursor.unitEnd();
  // Some linkers pad the section with zeros.
  if (cursor.at === end) return undefined;
  const version = cursor.unsigned(2);
  if (version < 2 || version > 5) throw new RangeError(`unknown DWARF version ${version}`);
  const type = version >= 5 ? cursor.unsigned(1) : UNIT_TYPE.compile;
  if (!Object.values(UNIT_TYPE).includes(type)) return undefined;
  const [addressBytes, abbreviationsAt] =
    version >= 5
      ? [cursor.unsigned(1), cursor.offset()]
      : ([cursor.offset(), cursor.unsigned(1)].reverse() as [number, number]);
  const headerId = type >= UNIT_TYPE.skeleton ? cursor.unsigned(8) : undefined;
  const format = { version, addressBytes, start: base + start, section };
  const abbreviations = readAbbreviations(new Cursor(section('.debug_abbrev'), abbreviationsAt));
  const readEntry = (): UnitEntry | undefined => {
    const offset = base + cursor.at;
    const code = cursor.leb();
    if (code === 0) return undefined;
    const abbreviation = abbreviations.get(code);
    if (!abbreviation) throw new RangeError(`unknown DWARF abbreviation ${code}`);
    const attributes: Attributes = new Map();
    for (const { attribute, form, constant } of abbreviation.fields)
      attributes.set(attribute, constant ?? readForm(form, cursor, format));
    return { tag: abbreviation.tag, hasChildren: abbreviation.hasChildren, offset, attributes };
  };
  const root: Attributes = readEntry()?.attributes ?? new Map();
  const afterRoot = cursor.at;
  return {
    ...format,
    offsetBytes: cursor.offsetBytes,
    root,
    splitId: headerId ?? (root.has(AT.oldSplitId) ? Number(root.get(AT.oldSplitId)) : undefined),
    *entries() {
      for (cursor.at = afterRoot; cursor.at < end; ) yield readEntry();
    },
  };
}
