/** Accounts for every instruction of a golden run, from power-on to its `ok`. */
import { symbolFinder } from '../../../symbols/lines.js';
import { type AccountEntry, entryOf, injectedEntries, pageName, stepsEntry } from '../../space/account.js';
import type { Program } from '../target/program.js';
import type { UncountedPlace } from '../verdict/place-counter.js';
import type { LeftOutInstruction, TracedWindow } from './window.js';

interface CountedRun extends TracedWindow {
  bootSteps: number;
  goldenSteps: number;
  uncounted: UncountedPlace[];
}

export function accountOfRun({ files, markers }: Program, run: CountedRun): AccountEntry[] {
  const finders = new Map(run.leftOut.length > 0 ? files.map((file) => [file, symbolFinder(file)]) : []);
  const nameOf = ({ file, pc }: LeftOutInstruction): string =>
    (file && finders.get(file)?.(pc)?.name) ?? pageName(pc);
  const leftOut = (reason: LeftOutInstruction['reason']): AccountEntry[] =>
    entryOf(
      { unit: 'instructions', reason },
      run.leftOut.filter((each) => each.reason === reason).map((each) => [nameOf(each), each.count]),
    );
  return [
    ...injectedEntries(run.code, run.codeIndex),
    ...stepsEntry('before-start', run.bootSteps),
    ...leftOut('not-chosen'),
    ...leftOut('excluded'),
    ...stepsEntry('after-end', run.goldenSteps - run.windowSteps),
    ...entryOf(
      { unit: 'passes', reason: 'uncounted' },
      run.uncounted.map(({ index, times }) => [markers[index]?.text, times]),
    ),
  ];
}
