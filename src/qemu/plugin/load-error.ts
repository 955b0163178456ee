/** Recognises a QEMU that cannot load the plugin, and says what to do about it. */
import { UserError } from '../../support/errors.js';

/** What QEMU prints, and what that means of its build. */
const CAUSES: readonly [RegExp, string][] = [
  [/-plugin.*(invalid option|not enabled|not supported)/i, 'it was built without plugins'],
  [
    /Could not load plugin.*undefined symbol|this QEMU does not export/,
    'it does not export a function that the plugin calls',
  ],
  [/Could not load plugin.*API version/, 'it has another version of the plugin interface'],
  [
    /the plugin cannot (watch|serve|rely on|make|read the proc|write the proc)/,
    'its internals differ from those that the plugin knows',
  ],
  [/Could not load plugin.*failed to map segment/, 'the cache is on a file system that is mounted noexec'],
];

const STILL_WORKS =
  'Your own images need the plugin. The bundled guest and your own services do not, so their campaigns, ' +
  'replays and benchmarks still work.';
const HOW_TO_GET_ONE =
  "Debian's QEMU can load it, and so can QEMU 7.2 to 11.1 built with --enable-plugins --enable-modules. " +
  'docs/platforms.md has the steps.';

/** Undefined if what QEMU said as it exited is about something else. */
export function pluginLoadError(binary: string, stderr: string): UserError | undefined {
  for (const [pattern, cause] of CAUSES) {
    const line = stderr.split('\n').find((each) => pattern.test(each));
    if (!line) continue;
    const remedy = cause.includes('noexec') ? 'Set SUPERGLUE_CACHE to a folder elsewhere.' : HOW_TO_GET_ONE;
    return new UserError(
      `${binary} cannot load superglue's plugin: ${cause}.\n  ${line.trim()}\n${STILL_WORKS}\n${remedy}`,
    );
  }
  return undefined;
}
