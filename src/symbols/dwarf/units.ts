/** The functions of each compilation unit, with their inlined copies, from `.debug_info`. */
import { Cursor } from './cursor.js';
import { type FormValue, IMPLICIT_CONST, readForm, type UnitFormat } from './forms.js';
import { type LineTable, readLineTable, within } from './line-table.js';

export interface CodeSpan {
  address: bigint;
  /** The first address after it. */
  end: bigint;
}

/** A function's declaration, its body, or an inlined copy of it. */
export interface FunctionEntry {
  name: string | undefined;
  linkageName: string | undefined;
  file: string | undefined;
  /** The offset of the entry that holds what this one leaves out. */
  origin: number | undefined;
  spans: CodeSpan[];
  /** For an inlined copy, the body or the copy that it was inlined into. */
  caller: FunctionEntry | undefined;
}

export interface CompilationUnit {
  path: string;
  lines: LineTable;
  /** By offset in `.debug_info`. */
  functions: Map<number, FunctionEntry>;
}

const TAG = { inlined: 0x1d, subprogram: 0x2e };
const AT = {
  ...{ name: 0x03, lines: 0x10, lowPc: 0x11, highPc: 0x12, folder: 0x1b, origin: 0x31, file: 0x3a },
  ...{ specification: 0x47, ranges: 0x55, linkageName: 0x6e, oldLinkageName: 0x2007 },
  ...{ stringsBase: 0x72, addressesBase: 0x73, rangesBase: 0x74 },
};
const UNIT_TYPE = { compile: 1, partial: 3 };

type Attributes = Map<number, FormValue>;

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

/** Looks values up in the tables that the unit's first entry names. */
class UnitTables {
  constructor(
    private readonly unit: UnitFormat,
    private readonly root: Attributes,
    private readonly offsetBytes: number,
  ) {}

  text(value: FormValue): string | undefined {
    if (typeof value !== 'object') return typeof value === 'string' ? value : undefined;
    const offset = this.#slot('.debug_str_offsets', AT.stringsBase, value.index, this.offsetBytes);
    return new Cursor(this.unit.section('.debug_str'), Number(offset)).text();
  }

  address(value: FormValue): bigint | undefined {
    if (typeof value === 'object') return this.#indexed(value.index);
    return typeof value === 'bigint' ? value : undefined;
  }

  spans(attributes: Attributes): CodeSpan[] {
    const [address, high, list] = [
      this.address(attributes.get(AT.lowPc)),
      attributes.get(AT.highPc),
      attributes.get(AT.ranges),
    ];
    if (typeof list === 'object') {
      const offset = this.#slot('.debug_rnglists', AT.rangesBase, list.index, this.offsetBytes);
      return this.#rangeList(Number(this.root.get(AT.rangesBase)) + Number(offset));
    }
    if (typeof list === 'number')
      return this.unit.version >= 5 ? this.#rangeList(list) : this.#oldRangeList(list);
    if (address === undefined) return [];
    return [
      { address, end: typeof high === 'number' ? address + BigInt(high) : (this.address(high) ?? address) },
    ];
  }

  #slot(section: string, base: number, index: number, width: number): bigint {
    return new Cursor(this.unit.section(section), Number(this.root.get(base) ?? 8) + index * width).address(
      width,
    );
  }

  #indexed(index: number): bigint {
    return this.#slot('.debug_addr', AT.addressesBase, index, this.unit.addressBytes);
  }

  #oldRangeList(offset: number): CodeSpan[] {
    const cursor = new Cursor(this.unit.section('.debug_ranges'), offset);
    const { addressBytes } = this.unit;
    const spans: CodeSpan[] = [];
    for (let base = this.address(this.root.get(AT.lowPc)) ?? 0n; ; ) {
      const [first, second] = [cursor.address(addressBytes), cursor.address(addressBytes)];
      if (first === 0n && second === 0n) return spans;
      if (first === BigInt.asUintN(8 * addressBytes, -1n)) base = second;
      else spans.push({ address: base + first, end: base + second });
    }
  }

  #rangeList(offset: number): CodeSpan[] {
    const cursor = new Cursor(this.unit.section('.debug_rnglists'), offset);
    let base = this.address(this.root.get(AT.lowPc)) ?? 0n;
    const direct = (): bigint => cursor.address(this.unit.addressBytes);
    const indexed = (): bigint => this.#indexed(cursor.leb());
    const relative = (): bigint => base + BigInt(cursor.leb());
    const spans: CodeSpan[] = [];
    // The kinds are 1 and 5 for a new base, 2, 4 and 6 for a start and an end, and 3 and 7 for a start and a length.
    for (let kind = cursor.unsigned(1); kind !== 0; kind = cursor.unsigned(1)) {
      const read = kind < 4 ? indexed : kind === 4 ? relative : direct;
      const address = read();
      if (kind === 1 || kind === 5) base = address;
      else spans.push({ address, end: kind % 2 === 0 ? read() : address + BigInt(cursor.leb()) });
    }
    return spans;
  }
}

function readUnit(
  cursor: Cursor,
  end: number,
  start: number,
  section: UnitFormat['section'],
): CompilationUnit | undefined {
  const version = cursor.unsigned(2);
  const type = version >= 5 ? cursor.unsigned(1) : UNIT_TYPE.compile;
  if (!Object.values(UNIT_TYPE).includes(type)) return undefined;
  const [addressBytes, abbreviationsAt] =
    version >= 5
      ? [cursor.unsigned(1), cursor.offset()]
      : ([cursor.offset(), cursor.unsigned(1)].reverse() as [number, number]);
  const unit = { version, addressBytes, start, section };
  const abbreviations = readAbbreviations(new Cursor(section('.debug_abbrev'), abbreviationsAt));
  const readEntry = (): (Abbreviation & { attributes: Attributes }) | undefined => {
    const code = cursor.leb();
    if (code === 0) return undefined;
    const abbreviation = abbreviations.get(code);
    if (!abbreviation) throw new RangeError(`unknown DWARF abbreviation ${code}`);
    const attributes: Attributes = new Map();
    for (const { attribute, form, constant } of abbreviation.fields)
      attributes.set(attribute, constant ?? readForm(form, cursor, unit));
    return { ...abbreviation, attributes };
  };

  const root = readEntry()?.attributes ?? new Map();
  const tables = new UnitTables(unit, root, cursor.offsetBytes);
  const home = tables.text(root.get(AT.folder)) ?? '';
  const lines = root.has(AT.lines)
    ? readLineTable(unit, Number(root.get(AT.lines)), home)
    : { files: [], sequences: [] };
  const functions = new Map<number, FunctionEntry>();
  /** For each entry whose children are being read, the innermost function around them. */
  const open: (FunctionEntry | undefined)[] = [];
  while (cursor.at < end) {
    const offset = cursor.at;
    const entry = readEntry();
    if (!entry) {
      open.pop();
      continue;
    }
    const { tag, attributes, hasChildren } = entry;
    if (tag === TAG.subprogram || tag === TAG.inlined) {
      const origin = attributes.get(AT.origin) ?? attributes.get(AT.specification);
      functions.set(offset, {
        name: tables.text(attributes.get(AT.name)),
        linkageName: tables.text(attributes.get(AT.linkageName) ?? attributes.get(AT.oldLinkageName)),
        file: lines.files[Number(attributes.get(AT.file))],
        origin: typeof origin === 'number' ? origin : undefined,
        spans: tables.spans(attributes),
        caller: tag === TAG.inlined ? open.at(-1) : undefined,
      });
    }
    if (hasChildren) open.push(functions.get(offset) ?? open.at(-1));
  }
  return { path: within(home, tables.text(root.get(AT.name)) ?? ''), lines, functions };
}

/** A unit that cannot be read is left out: its code still has the names of the symbol table. */
export function readUnits(load: (name: string) => Buffer): CompilationUnit[] {
  const loaded = new Map<string, Buffer>();
  const section = (name: string): Buffer => {
    if (!loaded.has(name)) loaded.set(name, load(name));
    return loaded.get(name) as Buffer;
  };
  const orNothing = <Result>(read: () => Result): Result | undefined => {
    try {
      return read();
    } catch (error) {
      if (error instanceof RangeError || String((error as { code?: unknown }).code).startsWith('Z_'))
        return undefined;
      throw error;
    }
  };
  const cursor = new Cursor(orNothing(() => section('.debug_info')) ?? Buffer.alloc(0));
  const units: CompilationUnit[] = [];
  while (cursor.at < cursor.bytes.length) {
    const start = cursor.at;
    const end = orNothing(() => cursor.unitEnd()) ?? Infinity;
    const unit = orNothing(() => readUnit(cursor, end, start, section));
    if (unit) units.push(unit);
    cursor.at = end;
  }
  return units;
}
