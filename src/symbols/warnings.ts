/** Sentences about what could not be learnt from an ELF file. */
import type { UnreadDebugInfo } from './debug-files.js';
import type { Elf } from './elf.js';
import { namesOf } from './names.js';

function reasonOf(unread: UnreadDebugInfo): string {
  switch (unread.kind) {
    case 'damaged':
      return `it is damaged or of an unknown form (${unread.error})`;
    case 'missing':
      return `${unread.file} is missing, or is from another build`;
    case 'shared':
      return 'dwz has moved a part of it to another file';
    case 'unlinked':
      return 'the file has not been linked';
  }
}

/** `name` is what the user calls the file. */
export function warningsAbout(elf: Elf, name: string): string[] {
  if (elf.overlay) return [];
  const [first, ...others] = namesOf(elf).debug.unread;
  const warnings: string[] = [];
  if (first) {
    const more = others.length > 0 ? `, and so for ${others.length} more of its units` : '';
    warnings.push(
      `debugging information of ${name} cannot be read, as ${reasonOf(first)}${more}. ` +
        'Inlined code there counts as its caller, in functions and exclude as in reports, and inlined calls are not warned of',
    );
  }
  if (elf.unplaced?.sections.length) warnings.push(elf.unplaced.explanation);
  return warnings;
}
