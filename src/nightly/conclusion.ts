/** A judged night, and how the terminal and the HTML page tell it. */
import type { Comparison } from '../report/compare/compare.js';
import { documentOf } from '../report/compare/render.js';
import { folded, htmlTable, type Markup, markup, note } from '../report/html/markup.js';
import type { PageVerdict } from '../report/html/page.js';
import type { Run } from '../store/types.js';

const ROLES = {
  'last-night': 'Against the last green night',
  'long-term': 'Against all nights since the last accepted one',
  c3: 'Against c3',
};
type ComparisonRole = keyof typeof ROLES;

export interface NightResult {
  run: Run;
  colour: 'green' | 'accepted' | 'red';
  /** False if the web benchmark failed a check of its own. */
  sound: boolean;
  /** By the name of their files. */
  comparisons: Partial<Record<ComparisonRole, Comparison>>;
}

const WORDS: Record<NightResult['colour'], string> = { green: 'Green', accepted: 'Accepted', red: 'Red' };

/** A benchmark cannot be resumed, so accepting one runs it again. */
export function flagsToAccept({ kind }: Run): string {
  return kind === 'campaign' ? '--resume --accept' : '--accept';
}

/** The comparisons worth reading. The long term is left out if it finds just what the last night does. */
export function tellingComparisons({ comparisons }: NightResult): [ComparisonRole, Comparison][] {
  const regressions = (comparison: Comparison | undefined): string =>
    JSON.stringify(
      comparison?.rows
        .filter(({ verdict }) => verdict === 'regression')
        .map(({ target, candidateVariant, model }) => [target, candidateVariant, model]),
    );
  const longTerm = regressions(comparisons['long-term']);
  const addsNothing =
    comparisons['last-night'] && (longTerm === '[]' || longTerm === regressions(comparisons['last-night']));
  return (Object.entries(comparisons) as [ComparisonRole, Comparison][]).filter(
    ([role]) => role !== 'long-term' || !addsNothing,
  );
}

export function conclusionOf({ run, colour, sound, comparisons }: NightResult): string {
  const unsound = sound
    ? ''
    : 'The web server failed a request, was silent for a second, or had a stray fault. ';
  if (colour === 'red')
    return `${unsound}Red. The base stays, so every night is red until this is fixed. To accept it, add ${flagsToAccept(run)}.`;
  const isUnsure = colour === 'green' && comparisons['last-night']?.verdict === 'too-small';
  return `${unsound}${WORDS[colour]}. Tonight is the base of the next night.${isUnsure ? ' But some samples are too small to tell.' : ''}`;
}

function comparisonMarkup(role: ComparisonRole, comparison: Comparison): Markup {
  const { title, tables, notes } = documentOf(comparison);
  const isRed = comparison.verdict === 'regression';
  const details = markup`${note(`${title}.`)}${tables.map(htmlTable)}${notes.map(note)}`;
  const summary = `${ROLES[role]}: ${comparison.summary}`;
  return isRed ? markup`<p><strong>${summary}</strong></p>${details}` : folded(summary, details);
}

export function pageVerdictOf(night: NightResult): PageVerdict {
  const parts = tellingComparisons(night).map(([role, comparison]) => comparisonMarkup(role, comparison));
  return {
    word: WORDS[night.colour],
    red: night.colour === 'red',
    section: { id: 'gate', title: 'The gate', content: markup`<p>${conclusionOf(night)}</p>${parts}` },
  };
}
