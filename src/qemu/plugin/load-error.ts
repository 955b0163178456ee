/** Recognises a QEMU that cannot load the plugin, and says what to do about it. */
import { UserError } from '../../support/errors.js';

const ANOTHER_QEMU =
  "Debian's QEMU can load it, and so can QEMU 7.2 to 11.1 built with --enable-plugins. docs/platforms.md has the steps.";

/** What QEMU prints, what that means of its build, and the remedy if it is not another QEMU. */
const CAUSES: readonly [pattern: RegExp, cause: string, remedy?: string][] = [
  [/-plugin.*(invalid option|not enabled|not supported)/i, 'it was built without plugins'],
  [
    /this QEMU does not export .* no symbol table/,
    'it is stripped, and exports no internals',
    `Use the unstripped program, or install its debug file. ${ANOTHER_QEMU}`,
  ],
  [/this QEMU does not export/, 'it lacks a function that the plugin calls'],
  [/Could not load plugin.*API version/, 'it has another version of the plugin interface'],
  [
    /the plugin cannot (watch|serve|rely on|make|read the proc|write the proc)/,
    'its internals differ from those that the plugin knows',
  ],
  [
    /Could not load plugin.*failed to map segment/,
    'the cache is on a file system that is mounted noexec',
    'Set SUPERGLUE_CACHE to a folder elsewhere.',
  ],
];

const STILL_WORKS =
  'Your own images need the plugin. The bundled guest and your own services do not, so their campaigns, ' +
  'replays and benchmarks still work.';

/** Undefined if what QEMU said as it exited is about something else. */
export function pluginLoadError(binary: string, stderr: string): UserError | undefined {
  for (const [pattern, cause, remedy = ANOTHER_QEMU] of CAUSES) {
    const line = stderr.split('\n').find((each) => pattern.test(each));
    if (!line) continue;
    return new UserError(
      `${binary} cannot load superglue's plugin: ${cause}.\n  ${line.trim()}\n${STILL_WORKS}\n${remedy}`,
    );
  }
  return undefined;
}
