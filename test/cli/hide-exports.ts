/** Makes copies of the system's QEMU that export only the plugin interface, as one built without modules does. */
import { readFileSync, writeFileSync } from 'node:fs';
import { requireTool } from '../../src/support/tools.js';

const HEADER = { sectionsAt: 0x28, sectionCount: 0x3c, namesIndex: 0x3e };
const SECTION = { name: 0, type: 4, offset: 0x18, size: 0x20, link: 0x28, bytes: 0x40 };
const SYMBOL = { name: 0, info: 4, section: 6, bytes: 24 };
const TYPE = { symbols: 2, strings: 3, dynamicSymbols: 11 };
const VERSIONS = 0x6fffffff;

/** With `symbolTable`, the copy has a .symtab of what the original exports. */
export function copyWithoutExports(program: string, to: string, symbolTable: boolean): void {
  const file = readFileSync(requireTool(program));
  const at = Number(file.readBigUInt64LE(HEADER.sectionsAt));
  const count = file.readUInt16LE(HEADER.sectionCount);
  const sections = Array.from({ length: count }, (_, index) =>
    Buffer.from(file.subarray(at + index * SECTION.bytes, at + (index + 1) * SECTION.bytes)),
  );
  const contentOf = (section) =>
    file.subarray(section.readUInt32LE(SECTION.offset)).subarray(0, section.readUInt32LE(SECTION.size));
  const ofType = (type) => sections.find((section) => section.readUInt32LE(SECTION.type) === type);
  const symbols = contentOf(ofType(TYPE.dynamicSymbols));
  const strings = contentOf(sections[ofType(TYPE.dynamicSymbols).readUInt32LE(SECTION.link)]);
  const versions = contentOf(ofType(VERSIONS));
  const exported = Buffer.from(symbols);

  for (let offset = 0; offset < symbols.length; offset += SYMBOL.bytes) {
    const name = symbols.readUInt32LE(offset + SYMBOL.name);
    // A symbol with a version belongs to a library, as `stderr` does.
    const isOwn =
      symbols.readUInt16LE(offset + SYMBOL.section) && versions.readUInt16LE((2 * offset) / SYMBOL.bytes) < 2;
    // The upper half of `info` is the binding, and 0 is local.
    if (isOwn && !strings.toString('latin1', name, name + 12).startsWith('qemu_plugin_'))
      symbols[offset + SYMBOL.info] &= 0x0f;
  }

  const parts = [file];
  const append = (content: Buffer): number => {
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    parts.push(Buffer.alloc(-length & 7), content);
    return length + (-length & 7);
  };
  const place = (section: Buffer, content: Buffer): Buffer => {
    section.writeUInt32LE(append(content), SECTION.offset);
    section.writeUInt32LE(content.length, SECTION.size);
    return section;
  };
  if (symbolTable) {
    const names = sections[file.readUInt16LE(HEADER.namesIndex)];
    const firstName = contentOf(names).length;
    place(names, Buffer.concat([contentOf(names), Buffer.from('.symtab\0.strtab\0')]));
    for (const [index, [type, content]] of [
      [TYPE.symbols, exported],
      [TYPE.strings, strings],
    ].entries()) {
      const section = Buffer.alloc(SECTION.bytes);
      section.writeUInt32LE(firstName + 8 * index, SECTION.name);
      section.writeUInt32LE(type, SECTION.type);
      sections.push(place(section, content));
    }
    file.writeBigUInt64LE(BigInt(append(Buffer.concat(sections))), HEADER.sectionsAt);
    file.writeUInt16LE(sections.length, HEADER.sectionCount);
  }
  writeFileSync(to, Buffer.concat(parts), { mode: 0o755 });
}
