/** Finds the verdicts that cannot fire, as far as the target and its ELF files show it. */
import { hex } from '../../../support/hex.js';
import { sectionAt } from '../../../symbols/elf.js';
import { isReferenced } from '../../../symbols/references.js';
import type { CodePlace, Program } from './program.js';
import { decides, type Rule } from './schema.js';

export interface VerdictFindings {
  /** The campaign would count failures as harmless, or the target is plainly not what was meant. */
  errors: string[];
  warnings: string[];
}

const hitOf = ({ hit }: Rule): number => hit ?? 1;
const times = (text: string, part: string): number => text.split(part).length - 1;

function checkPlace(
  program: Program,
  key: string,
  written: string,
  place: CodePlace,
  findings: VerdictFindings,
): void {
  const isCode = (address: bigint): boolean =>
    program.files.some((file) => sectionAt(file, address)?.executable);
  if (place.inlinedInto?.length) {
    findings.warnings.push(
      `${key}: ${place.text} was inlined in ${place.inlinedInto.slice(0, 3).join(', ')}, and the calls there do not reach its symbol. ` +
        'Mark it __attribute__((noinline)), or name another place',
    );
  }
  if (/^0\d*[1-9]\d*$/.test(written)) {
    findings.errors.push(
      `${key}: ${written} would be read as a decimal number. Write 0x${written}, or leave out the leading zeros`,
    );
    return;
  }
  if (program.files.length === 0 || isCode(place.address)) return;
  const asHex = /^\d+$/.test(written) && BigInt(`0x${written}`);
  if (asHex && isCode(asHex)) {
    findings.errors.push(
      `${key}: ${written} is read as a decimal number, and ${place.text} is outside all code. Write 0x${written}`,
    );
  } else if (
    place.file?.symbols.some(({ address, kind }) => address === place.address && kind === 'object')
  ) {
    findings.errors.push(
      `${key}: ${place.text} is a variable, so it is never run. To compare its value, write memory: ${place.text}`,
    );
  } else if (key.startsWith('verdicts')) {
    findings.warnings.push(
      `${key}: ${hex(place.address)} is outside all code of ${program.files.map(({ name }) => name).join(', ')}, so this verdict may never fire`,
    );
  }
}

/** It needs no debugging information, and also finds an empty function whose calls the compiler dropped. */
function isNeverCalled({ files }: Program, { file, addresses }: CodePlace): boolean {
  if (!file || files.length > 1) return false;
  return addresses.every((address) => {
    const symbol = file.symbols.find(
      (each) => each.address === address && each.kind === 'function' && each.size > 0,
    );
    return symbol && !isReferenced(file, symbol);
  });
}

/** Why the verdict at `first` always ends the run before the one at `second` can happen, if it does. */
function overshadows({ settings, markers }: Program, first: number, second: number): string | undefined {
  const [a, b] = [settings.verdicts[first] as Rule, settings.verdicts[second] as Rule];
  if (first === second || !decides(a)) return undefined;
  if (a.serial && b.serial) {
    // A text that ends with the same byte wins only as the earlier line.
    const printedFirst = times(first < second ? b.serial : b.serial.slice(0, -1), a.serial);
    const isFirst =
      printedFirst * hitOf(b) >= hitOf(a) || (times(b.serial, a.serial) > 0 && hitOf(a) < hitOf(b));
    return isFirst
      ? `its text ${JSON.stringify(b.serial)} holds the text ${JSON.stringify(a.serial)}`
      : undefined;
  }
  if (hitOf(a) > hitOf(b) || (hitOf(a) === hitOf(b) && first > second)) return undefined;
  const [here, there] = [markers[first], markers[second]];
  if (here && there && (!here.file || here.file === there.file || (!there.file && here.file.booted))) {
    const isCovered = there.addresses.every((address) => here.addresses.includes(address));
    const cause = here.text === there.text ? '' : ' (an alias, or identical code that the linker folded)';
    return isCovered
      ? `${there.text} is at the same address, ${hex(there.address)}${cause}, as ${here.text}`
      : undefined;
  }
  if (a.event && a.event === b.event) return `the event ${a.event} is that`;
  const isSameExit =
    a.exit !== undefined &&
    b.exit !== undefined &&
    (a.exit === b.exit || (a.exit === 'nonzero' && b.exit !== 0));
  return isSameExit ? `the exit status ${b.exit} is covered by that` : undefined;
}

export function checkVerdicts(program: Program): VerdictFindings {
  const { settings, markers, start, end } = program;
  const findings: VerdictFindings = { errors: [], warnings: [] };
  if (start && settings.start) checkPlace(program, 'start', settings.start, start, findings);
  if (end && settings.end) checkPlace(program, 'end', settings.end, end, findings);
  for (const [index, rule] of settings.verdicts.entries()) {
    const [key, place] = [`verdicts[${index}]`, markers[index]];
    if (place) checkPlace(program, key, rule.symbol ?? rule.address ?? '', place, findings);
    if (!place && rule.symbol !== undefined)
      findings.warnings.push(`${key}: this build has no ${rule.symbol}, so the verdict never fires`);
    if (place && rule.outcome !== 'ok' && !place.inlinedInto?.length && isNeverCalled(program, place)) {
      findings.warnings.push(
        `${key}: no code was found that calls ${place.text}, so this verdict may never fire. ` +
          'If the compiler inlined or dropped its calls, mark it __attribute__((noipa))',
      );
    }
    for (const [other, winner] of settings.verdicts.entries()) {
      const why = overshadows(program, other, index);
      if (!why || (winner.outcome === rule.outcome && !rule.cause)) continue;
      // Among failures, a text may be put first on purpose, to override a preset's.
      const isWrong = winner.outcome !== rule.outcome && (!rule.serial || winner.outcome === 'ok');
      const message = `${key} (${rule.outcome}) can never happen: ${why} of verdicts[${other}] (${winner.outcome}), which comes first`;
      (isWrong ? findings.errors : findings.warnings).push(message);
      break;
    }
  }
  return findings;
}
