/** Finds the units that `-gsplit-dwarf` keeps outside the linked file: in `.dwo` files, or packed into a `.dwp` file. */
import { Cursor } from './cursor.js';
import type { Sections } from './forms.js';

/** By DWARF's numbers for the columns of a package's index. Versions 2 and 5 of the index agree on these. */
const PACKED_SECTIONS: Record<number, string> = {
  1: '.debug_info',
  3: '.debug_abbrev',
  6: '.debug_str_offsets',
  8: '.debug_rnglists',
};
const INDEX_COUNTS_AT = 4;

/** The sections of each compilation that the file holds, under the names that they have in a linked file. */
export function splitCompilations(file: Sections): Sections[] {
  const whole: Sections = (name) => file(`${name}.dwo`);
  const index = file('.debug_cu_index');
  if (index.length === 0) return [whole];

  // A hash table of 12 bytes a slot comes first. Then come the columns' numbers, the offsets and the sizes.
  const cursor = new Cursor(index, INDEX_COUNTS_AT);
  const [columns, units, slots] = [cursor.unsigned(4), cursor.unsigned(4), cursor.unsigned(4)];
  cursor.skip(12 * slots);
  if (8 * units * Math.max(columns, 1) > index.length)
    throw new RangeError('the index of units is too short');
  const readRow = (): number[] => Array.from({ length: columns }, () => cursor.unsigned(4));
  const names = readRow().map((column) => PACKED_SECTIONS[column]);
  const starts = Array.from({ length: units }, readRow);
  return starts.map((row) => {
    const sizes = readRow();
    return (name) => {
      const column = names.indexOf(name);
      const start = row[column];
      return start === undefined ? whole(name) : whole(name).subarray(start, start + (sizes[column] ?? 0));
    };
  });
}
