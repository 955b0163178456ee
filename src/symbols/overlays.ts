/** Overlays are sections of code that take turns at the same addresses. */
import { overlap, type Span } from '../support/spans.js';
import type { Elf, ElfSection } from './elf.js';

const spanOf = ({ address, size }: ElfSection): Span => ({ start: address, bytes: size });
const areRivals = (a: ElfSection, b: ElfSection): boolean => a !== b && overlap(spanOf(a), spanOf(b));

/** The file without its overlays, and then each overlay as a file of its own. */
export function splitOverlays(elf: Elf): Elf[] {
  const code = elf.sections.filter(({ executable, content }) => executable && content.length > 0);
  const overlays = code.filter((section) => code.some((other) => areRivals(section, other)));
  if (overlays.length === 0) return [elf];
  const resident = {
    ...elf,
    sections: elf.sections.filter((section) => !overlays.includes(section)),
    symbols: elf.symbols.filter(({ section }) => !overlays.some(({ index }) => index === section)),
  };
  return [
    resident,
    ...overlays.map((overlay) => ({
      ...elf,
      sections: [overlay],
      symbols: elf.symbols.filter(({ section }) => section === overlay.index),
      loaded: [],
      overlay: { rivals: overlays.filter((other) => areRivals(overlay, other)) },
    })),
  ];
}

/**
 * `memory` is what the guest now has at the overlay's addresses. It need only be nearer to this overlay than to
 * each rival, so an overlay is still known when a fault or its own data has changed it.
 */
export function isOverlayLoaded({ sections, overlay }: Elf, memory: Buffer): boolean {
  const { address, content } = sections[0] as ElfSection;
  return (overlay?.rivals ?? []).every((rival) => {
    const shift = Number(address - rival.address);
    let lead = 0;
    for (let at = Math.max(0, -shift); at < Math.min(content.length, rival.content.length - shift); at++)
      lead += Number(memory[at] === content[at]) - Number(memory[at] === rival.content[at + shift]);
    return lead >= 0;
  });
}
