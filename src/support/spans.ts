/** Sets of addresses, as lists of spans. */
import { countLeading } from './search.js';

export interface Span {
  start: bigint;
  bytes: number;
}

export const endOf = ({ start, bytes }: Span): bigint => start + BigInt(bytes);

export const holds = (span: Span, address: bigint): boolean => address >= span.start && address < endOf(span);

export const between = (start: bigint, end: bigint): Span => ({ start, bytes: Number(end - start) });

export const sizeOf = (spans: readonly Span[]): number => spans.reduce((sum, { bytes }) => sum + bytes, 0);

/** The same addresses in rising order, with spans that touch or overlap made one. */
export function merged(spans: readonly Span[]): Span[] {
  const result: Span[] = [];
  for (const span of spans.toSorted((a, b) => Number(a.start - b.start))) {
    const last = result.at(-1);
    if (!last || span.start > endOf(last)) result.push({ start: span.start, bytes: span.bytes });
    else if (endOf(span) > endOf(last)) last.bytes = Number(endOf(span) - last.start);
  }
  return result.filter(({ bytes }) => bytes > 0);
}

export function without(spans: readonly Span[], removed: readonly Span[]): Span[] {
  const cuts = merged(removed);
  return merged(spans).flatMap((span) => {
    const kept: Span[] = [];
    let from = span.start;
    const first = countLeading(cuts, (cut) => endOf(cut) <= span.start);
    for (const cut of cuts.slice(
      first,
      countLeading(cuts, ({ start }) => start < endOf(span)),
    )) {
      if (cut.start > from) kept.push(between(from, cut.start));
      from = endOf(cut);
    }
    return from < endOf(span) ? [...kept, between(from, endOf(span))] : kept;
  });
}

export function within(spans: readonly Span[], limits: readonly Span[]): Span[] {
  return without(spans, without(spans, limits));
}
