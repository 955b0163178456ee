/** The one type for a range of addresses, and sets of addresses as lists of them. */
import { countLeading } from './search.js';

export const PAGE_BYTES = 4096n;
const LAST_ADDRESS = (1n << 64n) - 1n;

export interface Span {
  start: bigint;
  bytes: number;
}

export const endOf = ({ start, bytes }: Span): bigint => start + BigInt(bytes);

export const holds = (span: Span, address: bigint): boolean => address >= span.start && address < endOf(span);

/** From `start` to just before `end`. A length too great for a number is rounded up to whole pages, which one can hold. */
export function between(start: bigint, end: bigint): Span {
  const bytes = end - start;
  return {
    start,
    bytes: Number(bytes > Number.MAX_SAFE_INTEGER ? (bytes + PAGE_BYTES - 1n) & -PAGE_BYTES : bytes),
  };
}

/** Its first and last address, which unlike its end always fit 64 bits. */
export function boundsOf(span: Span): { first: bigint; last: bigint } {
  const last = endOf(span) - 1n;
  return { first: span.start, last: last > LAST_ADDRESS ? LAST_ADDRESS : last };
}

export const overlap = (a: Span, b: Span): boolean => a.start < endOf(b) && b.start < endOf(a);

/** The span, cut at the boundaries of pages. */
export function pagesOf(span: Span): Span[] {
  const pages: Span[] = [];
  const end = endOf(span);
  for (let start = span.start; start < end; ) {
    const next = (start / PAGE_BYTES + 1n) * PAGE_BYTES;
    pages.push(between(start, next < end ? next : end));
    start = next;
  }
  return pages;
}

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
