/** Reads the numbers and strings of a DWARF section in order. Reading past its end throws a RangeError. */
export class Cursor {
  /** The width of an offset into a section: 4, or 8 in 64-bit DWARF. */
  offsetBytes = 4;

  constructor(
    readonly bytes: Buffer,
    public at = 0,
  ) {}

  unsigned(width: number): number {
    const value =
      width === 8 ? Number(this.bytes.readBigUInt64LE(this.at)) : this.bytes.readUIntLE(this.at, width);
    this.at += width;
    return value;
  }

  address(width: number): bigint {
    if (width !== 8) return BigInt(this.unsigned(width));
    this.at += 8;
    return this.bytes.readBigUInt64LE(this.at - 8);
  }

  offset(): number {
    return this.unsigned(this.offsetBytes);
  }

  /** A number of seven bits to a byte. */
  leb(signed = false): number {
    for (let value = 0, scale = 1; ; ) {
      const byte = this.unsigned(1);
      value += (byte & 0x7f) * scale;
      scale *= 128;
      if (byte < 0x80) return signed && byte & 0x40 ? value - scale : value;
    }
  }

  text(): string {
    const end = this.bytes.indexOf(0, this.at);
    if (end < 0) throw new RangeError('a string has no end');
    const text = this.bytes.toString('utf8', this.at, end);
    this.at = end + 1;
    return text;
  }

  skip(count: number): undefined {
    this.at += count;
  }

  /** Reads the length that opens a unit, and gives the position at which the unit ends. */
  unitEnd(): number {
    const short = this.unsigned(4);
    this.offsetBytes = short === 0xffff_ffff ? 8 : 4;
    const length = short === 0xffff_ffff ? this.unsigned(8) : short;
    return this.at + length;
  }
}
