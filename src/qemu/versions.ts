/** QEMU's version numbers, and the releases that superglue has been tried on. */

/** As 100 × major + minor. docs/platforms.md says what was run on each. */
const TRIED = [702, 1000, 1101];

/** QEMU numbers the work after release x.y as x.y.50, and the candidates for the next as x.y.90 and up. */
const FIRST_DEVELOPMENT_MICRO = 50;
const LAST_MINOR = 2;

function parse(versionLine: string): { major: number; minor: number; inDevelopment: boolean } {
  const [, major, minor, micro] = /(\d+)\.(\d+)(?:\.(\d+))?/.exec(versionLine) ?? [];
  return {
    major: Number(major),
    minor: Number(minor),
    inDevelopment: Number(micro) >= FIRST_DEVELOPMENT_MICRO,
  };
}

/** As 100 × major + minor. A development version counts as the release that it leads to. */
export function qemuRelease(versionLine: string): number {
  const { major, minor, inDevelopment } = parse(versionLine);
  if (!inDevelopment) return 100 * major + minor;
  return minor < LAST_MINOR ? 100 * major + minor + 1 : 100 * (major + 1);
}

export function isTriedQemu(versionLine: string): boolean {
  return !parse(versionLine).inDevelopment && TRIED.includes(qemuRelease(versionLine));
}
