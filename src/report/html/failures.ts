import { resolve } from 'node:path';
import { distinct } from '../../analysis/group.js';
import { sum } from '../../analysis/means.js';
import type { Row } from '../../analysis/rates.js';
import { describeDetail } from '../../inject/faults/models.js';
import type { Store } from '../../store/store.js';
import type { Experiment } from '../../store/types.js';
import type { ProfiledRow } from '../data.js';
import { count, location, printable, shellWord } from '../format.js';
import { rowName, verdictWord } from '../words.js';
import { dataElement, type Markup, markup, note, scriptJson } from './markup.js';

/** These bound the page's size, whatever the size of the run. */
export const MAX_FAILURES_A_CELL = 20_000;
const FAILURE_BYTES = 5_000_000;
const DETAIL_CHARACTERS = 400;

type ListedFailure = Record<'id' | 'weight', number> &
  Record<
    'name' | 'target' | 'variant' | 'model' | 'outcome' | 'cause' | 'where' | 'flips' | 'detail',
    string
  >;

function failureOf(row: Row, { id, fault, site, variable, weight, verdict }: Experiment): ListedFailure {
  const { target, variant, model } = row;
  const { outcome, cause, detail = '' } = verdict;
  return {
    id,
    weight,
    target,
    variant,
    model,
    name: rowName(row),
    outcome: verdictWord(row, outcome, cause),
    cause,
    where: `${site.function ?? '?'} ${location(site)}`,
    flips: describeDetail(fault) + (variable === undefined ? '' : ` in ${variable}`),
    detail: printable(detail.length > DETAIL_CHARACTERS ? `…${detail.slice(-DETAIL_CHARACTERS)}` : detail),
  };
}

/** The table is filled by reports/assets/failures.js, a page at a time. */
export function failureList(store: Store, profiles: readonly ProfiledRow[]): Markup | null {
  const failing = profiles.filter(({ profile }) => profile.examples.length > 0);
  if (failing.length === 0) return null;
  let room = FAILURE_BYTES;
  const kept = new Map<ProfiledRow, ListedFailure[]>();
  // Smallest first, so that what a cell leaves of its share goes to the larger ones.
  for (const cell of failing.toSorted((a, b) => a.profile.examples.length - b.profile.examples.length)) {
    const floor = room - room / (failing.length - kept.size);
    const fitting: ListedFailure[] = [];
    for (const id of cell.profile.examples) {
      const failure = failureOf(cell.row, store.experiments.get(id));
      const bytes = Buffer.byteLength(scriptJson(failure));
      if (room - bytes < floor) break;
      room -= bytes;
      fitting.push(failure);
    }
    kept.set(cell, fitting);
  }
  const failures = failing.flatMap((cell) => kept.get(cell) ?? []);
  const total = sum(failing.map(({ row }) => row.failures + row.error));
  const listed = sum(failures.map(({ weight }) => weight));
  const menus = (['target', 'variant', 'model', 'outcome', 'cause'] as const).map((field) => {
    const values = distinct(failures.map((failure) => failure[field]));
    if (values.length < 2) return '';
    const options = values.map((value) => markup`<option value="${JSON.stringify(value)}">${value}</option>`);
    return markup`<label>${field} <select name="${field}"><option value="">all</option>${options}</select></label>`;
  });
  const headings = ['Experiment', 'Outcome', 'Where', 'Fault', 'Weight', 'Detail'];
  return markup`${listed < total ? note(`These stand for ${count(listed)} of ${count(total)} failing faults, chosen to cover as many instructions and causes as fit. The export command lists them all.`) : ''}
<form>${menus}<label>text <input type="search" name="text" placeholder="function, register, output"></label></form>
<p role="status"></p>
<div class="scroll" tabindex="0"><table><thead><tr>${headings.map((heading) => markup`<th scope="col">${heading}</th>`)}</tr></thead><tbody></tbody></table></div>
<button type="button">Show more</button>
${dataElement({ failures, database: shellWord(resolve(store.path)) })}`;
}
