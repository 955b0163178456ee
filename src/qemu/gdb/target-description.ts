export interface Register {
  /** In lower case. */
  name: string;
  bits: number;
  /** As packets `p` and `P` know it. */
  number: number;
  /** The part of the description that lists it: `org.gnu.gdb.i386.core`. */
  feature: string;
}

export interface TargetDescription {
  /** GDB's name for it: `i386:x86-64`. */
  architecture: string | undefined;
  registers: Register[];
}

function attribute(tag: string, name: string): string | undefined {
  return new RegExp(`\\s${name}\\s*=\\s*["']([^"']*)["']`).exec(tag)?.[1];
}

/**
 * Reads the stub's target.xml and what it includes. QEMU's is not well-formed XML (it uses the `xi`
 * prefix undeclared), and only three flat tags matter, so they are matched directly.
 */
export async function readTargetDescription(
  fetch: (name: string) => Promise<string>,
): Promise<TargetDescription> {
  const description: TargetDescription = { architecture: undefined, registers: [] };
  let feature = '';
  let number = 0;
  const visit = async (name: string): Promise<void> => {
    const xml = (await fetch(name)).replace(/<!--[\s\S]*?-->/g, '');
    description.architecture ??= /<architecture>\s*([^<\s]+)/.exec(xml)?.[1];
    for (const [tag, kind] of xml.matchAll(/<(xi:include|feature|reg)\s[^>]*>/g)) {
      if (kind === 'xi:include') await visit(attribute(tag, 'href') ?? '');
      else if (kind === 'feature') feature = attribute(tag, 'name') ?? '';
      else {
        number = Number(attribute(tag, 'regnum') ?? number);
        description.registers.push({
          name: (attribute(tag, 'name') ?? '').toLowerCase(),
          bits: Number(attribute(tag, 'bitsize')),
          number: number++,
          feature,
        });
      }
    }
  };
  await visit('target.xml');
  return description;
}
