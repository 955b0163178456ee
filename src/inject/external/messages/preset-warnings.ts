/** What a user of the `composite` preset should know of the window and the verdicts that it chose. */
import type { ExternalGolden } from '../golden/golden.js';
import { PRESETS } from '../target/presets.js';

/** Composite's build names a server's entry for each interface function so. */
const SERVER_STUB = /^__cosrt_s_/;

/** With no `start`, the window begins at the component's entry point. */
function bootWarning({ program, code, codeIndex }: ExternalGolden): string | undefined {
  const [component] = program.files;
  if (!component || program.settings.start !== undefined) return undefined;
  const stubs = new Map(
    component.symbols
      .filter(({ name }) => SERVER_STUB.test(name))
      .map(({ address, name }) => [address, name]),
  );
  const names = code.map(({ pc }) => stubs.get(BigInt(pc)));
  const firstCall = codeIndex.findIndex((index) => names[index] !== undefined);
  if (firstCall <= 0) return undefined;
  const share = ((100 * firstCall) / codeIndex.length).toFixed(1);
  return `${share}% of the window is the boot of ${component.name}, before it is first called. To leave that out, set start: ${names[codeIndex[firstCall] as number]}`;
}

export function presetWarnings(golden: ExternalGolden): string[] {
  const { preset, exclude = [] } = golden.program.settings;
  if (preset === undefined) return [];
  const idle = exclude.filter((name) => PRESETS[preset].idleFunctions.includes(name));
  const timing = /^.*\d+ cycles.*$/m.exec(golden.output.toString())?.[0].trim();
  return [
    bootWarning(golden),
    idle.length > 0 &&
      `the idle loop (${idle.join(', ')}) is left out. To inject into it too, set functions: "*"`,
    timing &&
      `the guest prints a timing, ${JSON.stringify(timing.slice(0, 80))}, so a fault that only changes that counts as wrong-output. To stop before it, add an ok verdict for the text ahead of the number`,
  ].filter((warning) => typeof warning === 'string');
}
