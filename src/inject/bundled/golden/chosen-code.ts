/** Narrows the golden run to the code that a bundled target's `functions` and `exclude` leave. */
import { UserError } from '../../../support/errors.js';
import { nearest } from '../../../support/suggest.js';
import type { Elf } from '../../../symbols/elf.js';
import { lookUp } from '../../../symbols/lookup.js';
import { type CodeTest, coverageOf } from '../../external/index.js';
import { type BundledTarget, choicesOf } from '../target/target.js';
import type { BundledGolden } from './golden.js';
import { codeFiles } from './injected-code.js';

export function narrowed(target: BundledTarget, golden: BundledGolden): BundledGolden {
  const choices = choicesOf(target.recipe);
  if (!choices.functions && !choices.exclude) return golden;
  const elfAt = codeFiles(target);
  const elves = [...new Set(golden.code.map(({ pc }) => elfAt(pc)))];
  const coverage = (key: 'functions' | 'exclude'): CodeTest | undefined => {
    const named = choices[key]?.flatMap((text) => {
      const { found, owners } = lookUp(elves, text);
      if (found.length > 0) return found.map((each) => ({ ...each, file: owners.get(each) as Elf }));
      const guess = nearest(
        text,
        golden.code.flatMap((each) => each.function ?? []),
      );
      throw new UserError(
        `${key}: ${target.label} has no function "${text}"${guess ? `; did you mean "${guess}"?` : ''}`,
      );
    });
    return named && coverageOf(named);
  };
  const [wanted, excluded] = [coverage('functions'), coverage('exclude')];
  const kept = golden.code.map(({ pc }) => {
    const place = [elfAt(pc), BigInt(pc)] as const;
    return (wanted?.(...place) ?? true) && !excluded?.(...place);
  });
  const steps = golden.steps.filter((code) => kept[code]);
  if (steps.length === 0)
    throw new UserError(`functions and exclude leave no instruction in the window of ${target.label}`);
  return { ...golden, steps, times: golden.times.filter((_, at) => kept[golden.steps[at] as number]) };
}
