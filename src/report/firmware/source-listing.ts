/** Source code with each line shaded by the failures of the faults injected at it. */
import { groupBy } from '../../analysis/group.js';
import { sum } from '../../analysis/means.js';
import type { CodeProfile } from '../../analysis/profile.js';
import type { Store } from '../../store/store.js';
import { type ProfiledRow, worstOf } from '../data.js';
import { count } from '../format.js';
import { htmlTable, type Markup, markup, note } from '../html/markup.js';
import { codeTable } from '../tables/blame.js';

/** These bound the page's size. */
const FAILING_LINES = 150;
const LINE_CHARACTERS = 160;
const LINES_AROUND = 2;

function listing(
  path: string,
  text: string,
  places: readonly CodeProfile[],
  shown: Set<number>,
  most: number,
  faults: string,
): Markup {
  const lines = text.split('\n');
  // One line can be in several functions, when it is inlined or is part of a macro.
  const byLine = new Map(groupBy(places, ({ line }) => line).map((group) => [group[0].line, group]));
  const numbers = [...shown].filter((line) => line >= 1 && line <= lines.length).sort((a, b) => a - b);
  const rows = numbers.map((line, index) => {
    const here = byLine.get(line) ?? [];
    const [failures, injected] = [
      sum(here.map((each) => each.failures)),
      sum(here.map((each) => each.injected)),
    ];
    const heat = failures === 0 ? 0 : Math.min(1, 0.15 + (0.85 * failures) / most);
    const gap = index > 0 && numbers[index - 1] !== line - 1;
    const code = (lines[line - 1] ?? '').replaceAll('\t', '    ').slice(0, LINE_CHARACTERS);
    const counts = injected > 0 ? `${count(failures)} / ${count(injected)}` : '';
    return markup`<tr style="--heat:${heat.toFixed(2)}"${gap ? markup` class="gap"` : ''}><td class="number">${counts}</td><td class="number">${line}</td><td>${code}</td></tr>\n`;
  });
  return markup`<div class="scroll" tabindex="0"><table class="source" aria-label="${path}"><thead><tr><th scope="col" class="number">Failures / ${faults}</th><th scope="col" class="number">Line</th><th scope="col">Code</th></tr></thead><tbody>\n${rows}</tbody></table></div>`;
}

/** Files come in the order of their worst lines, so the program's own are first. Lines whose text the run could not keep are listed in a table. */
export function sourceListings(store: Store, profiled: ProfiledRow, tableLimit: number): Markup {
  const { cellId, row, profile } = profiled;
  const worst = worstOf(profile.lines, FAILING_LINES);
  const most = Math.max(1, ...worst.map(({ failures }) => failures));
  const listed = new Set<string | null>();
  const files = groupBy(worst, ({ file }) => file).map((failing) => {
    const { file } = failing[0];
    const source = file === null ? undefined : store.sources.get(cellId, file);
    if (file === null || !source) return '';
    listed.add(file);
    const shown = new Set(
      failing.flatMap(({ line }) =>
        Array.from({ length: 2 * LINES_AROUND + 1 }, (_, offset) => (line ?? 0) - LINES_AROUND + offset),
      ),
    );
    const places = profile.lines.filter((place) => place.file === file);
    return markup`<h3>${file}</h3>
${source.edited ? note('This file is newer than the image, so its lines may have moved.') : ''}${listing(file, source.text, places, shown, most, row.dead > 0 ? 'live faults' : 'faults')}`;
  });
  const lines = profile.lines.filter(({ file }) => !listed.has(file));
  const rest = codeTable(
    'Failing places whose source was not found',
    row,
    'lines',
    worstOf(lines, tableLimit),
  );
  return markup`${files}${htmlTable(rest)}`;
}
