import { distance } from 'fastest-levenshtein';

/** The known word that `word` is most likely a misspelling of, if any is near. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_\s]/g, '');
  let best: string | undefined;
  let bestDistance = Math.max(word.length > 3 ? 2 : 1, Math.floor(word.length / 3)) + 1;
  for (const candidate of known) {
    const edits = distance(plain(word), plain(candidate));
    if (edits < bestDistance) [best, bestDistance] = [candidate, edits];
  }
  return best;
}

/** `unknown key "sampels"; did you mean "samples"?`, or the whole choice when nothing is near. */
export function describeUnknown(what: string, word: string, known: readonly string[]): string {
  const guess = nearest(word, known);
  const help = guess === undefined ? `expected one of ${known.join(', ')}` : `did you mean "${guess}"?`;
  return `unknown ${what} ${JSON.stringify(word.slice(0, 80))}; ${help}`;
}
