/** The oldest versions of other programs that work. */
type ToolVersion = readonly [major: number, minor: number];

export const OLDEST_QEMU: ToolVersion = [7, 2];
/** A run mends lost batches with commands that came in this version. On an older server it would lose them for good. */
export const OLDEST_REDIS: ToolVersion = [6, 2];

/** The first version in the text, such as `6.0`, if there is one and it is older than `oldest`. */
export function tooOld(text: string, oldest: ToolVersion): string | undefined {
  const [version, major, minor] = /(\d+)\.(\d+)/.exec(text) ?? [];
  return (Number(major) - oldest[0] || Number(minor) - oldest[1]) < 0 ? version : undefined;
}
