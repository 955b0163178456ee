/** Looks up the strings, addresses and ranges that a unit's attributes give only by an index or an offset. */
import { between, type Span } from '../../support/spans.js';
import { Cursor } from './cursor.js';
import { AT, type Attributes, type OpenUnit } from './entries.js';
import type { FormValue } from './forms.js';

/** After its length, the header of each table has this many bytes. */
const HEADER_BYTES = { strings: 4, ranges: 8 };

export class UnitTables {
  /** The tables of the linked file. Addresses are kept there, even for a split unit. */
  private readonly linked: UnitTables;

  constructor(
    private readonly unit: OpenUnit,
    skeleton?: UnitTables,
  ) {
    this.linked = skeleton ?? this;
  }

  text(value: FormValue): string | undefined {
    if (typeof value !== 'object') return typeof value === 'string' ? value : undefined;
    const base = this.#base(AT.stringsBase, HEADER_BYTES.strings);
    return new Cursor(
      this.unit.section('.debug_str'),
      this.#offset('.debug_str_offsets', base, value.index),
    ).text();
  }

  address(value: FormValue): bigint | undefined {
    if (typeof value === 'object') return this.#indexed(value.index);
    return typeof value === 'bigint' ? value : undefined;
  }

  spans(attributes: Attributes): Span[] {
    const list = attributes.get(AT.ranges);
    if (typeof list === 'object') {
      const base = this.#base(AT.rangesBase, HEADER_BYTES.ranges);
      return this.#rangeList(base + this.#offset('.debug_rnglists', base, list.index));
    }
    if (typeof list === 'number') {
      if (this.unit.version >= 5) return this.#rangeList(list);
      return this.#oldRangeList(list + Number(this.linked.unit.root.get(AT.oldRangesBase) ?? 0));
    }
    const address = this.address(attributes.get(AT.lowPc));
    if (address === undefined) return [];
    const high = attributes.get(AT.highPc);
    return [
      between(address, typeof high === 'number' ? address + BigInt(high) : (this.address(high) ?? address)),
    ];
  }

  private get lowPc(): bigint {
    return this.address(this.linked.unit.root.get(AT.lowPc)) ?? 0n;
  }

  /** A split unit names no base: its tables begin after their header, which DWARF 4 does not have. */
  #base(attribute: number, headerBytes: number): number {
    const { root, version, offsetBytes } = this.unit;
    const lengthBytes = offsetBytes === 8 ? 12 : 4;
    return Number(root.get(attribute) ?? (version >= 5 ? lengthBytes + headerBytes : 0));
  }

  #offset(section: string, base: number, index: number): number {
    const { offsetBytes } = this.unit;
    return new Cursor(this.unit.section(section), base + index * offsetBytes).unsigned(offsetBytes);
  }

  #indexed(index: number): bigint {
    const { root, section, addressBytes } = this.linked.unit;
    const base = Number(root.get(AT.addressesBase) ?? root.get(AT.oldAddressesBase) ?? 8);
    return new Cursor(section('.debug_addr'), base + index * addressBytes).address(addressBytes);
  }

  #oldRangeList(offset: number): Span[] {
    const cursor = new Cursor(this.linked.unit.section('.debug_ranges'), offset);
    const { addressBytes } = this.unit;
    const spans: Span[] = [];
    for (let base = this.lowPc; ; ) {
      const [first, second] = [cursor.address(addressBytes), cursor.address(addressBytes)];
      if (first === 0n && second === 0n) return spans;
      if (first === BigInt.asUintN(8 * addressBytes, -1n)) base = second;
      else spans.push(between(base + first, base + second));
    }
  }

  #rangeList(offset: number): Span[] {
    const cursor = new Cursor(this.unit.section('.debug_rnglists'), offset);
    let base = this.lowPc;
    const direct = (): bigint => cursor.address(this.unit.addressBytes);
    const indexed = (): bigint => this.#indexed(cursor.leb());
    const relative = (): bigint => base + BigInt(cursor.leb());
    const spans: Span[] = [];
    // The kinds are 1 and 5 for a new base, 2, 4 and 6 for a start and an end, and 3 and 7 for a start and a length.
    for (let kind = cursor.unsigned(1); kind !== 0; kind = cursor.unsigned(1)) {
      const read = kind < 4 ? indexed : kind === 4 ? relative : direct;
      const address = read();
      if (kind === 1 || kind === 5) base = address;
      else spans.push(between(address, kind % 2 === 0 ? read() : address + BigInt(cursor.leb())));
    }
    return spans;
  }
}
